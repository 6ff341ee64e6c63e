"""The simulated annealing that drives the operators, and its interface to the engine."""
