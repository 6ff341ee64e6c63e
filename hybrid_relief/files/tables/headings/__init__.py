"""Interprets column headings: which field each one names, and in what unit."""
