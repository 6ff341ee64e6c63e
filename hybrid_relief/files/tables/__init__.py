"""Reads and writes instances as workbooks, folders of CSV files and DataFrames.

Reading has three stages: a file becomes a `RawSheet` of cells, the `InputTable` is found in that sheet, and
its cells become typed values. `reading.py` runs them.
"""
