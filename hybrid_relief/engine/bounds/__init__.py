"""The code for bounds that holds under every rule set."""
