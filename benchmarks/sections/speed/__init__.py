"""The benchmarks of time and memory, which share one page."""
