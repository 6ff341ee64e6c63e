"""Building the road network: links from a layer, then junctions, simplification and incident risk."""
