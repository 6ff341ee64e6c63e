"""The benchmarks that write the pages in results/. Run `python -m benchmarks --help`."""
