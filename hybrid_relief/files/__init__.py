"""Reads and writes instances, plans and reference points, as JSON or as tables."""
