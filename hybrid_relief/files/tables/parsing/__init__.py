"""Turns a table's cells into typed values in the standard units."""
