"""The measurements in results/. Run `python -m benchmarks --help`."""
