"""Ruin and recreate on routes whose every stop is timed."""
