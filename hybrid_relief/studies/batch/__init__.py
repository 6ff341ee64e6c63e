"""Comparisons of methods over many runs, which can be stopped and resumed."""
