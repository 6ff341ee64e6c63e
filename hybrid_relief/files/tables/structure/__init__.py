"""Finds the parts of a table in a sheet: its header, its columns, and the rows that hold data."""
