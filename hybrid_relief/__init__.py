"""Plans aid convoys over damaged, unsafe roads, and proves how far from the best each plan can be."""
