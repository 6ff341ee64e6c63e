"""What the solver of every rule set runs on. It knows none of them."""
