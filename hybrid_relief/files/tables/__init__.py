"""Reads and writes instances as workbooks, folders of CSV files and DataFrames.

Reading has three stages, which `reading.py` runs for an instance. `sheets.py` or `workbooks.py` makes a file
a `RawSheet` of cells, `finding.py` finds the `InputTable` in that sheet, and `values.py` types its cells.
"""
