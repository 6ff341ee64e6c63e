"""The parts of the combinatorial bounds that hold under every rule set."""
