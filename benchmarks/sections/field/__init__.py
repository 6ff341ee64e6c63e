"""The benchmarks of the field rules."""
