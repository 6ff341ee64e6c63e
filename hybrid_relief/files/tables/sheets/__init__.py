"""Reads the raw cells of a CSV file or a workbook."""
