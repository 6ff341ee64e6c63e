"""Threads, the model process, the clock and Ctrl-C."""
