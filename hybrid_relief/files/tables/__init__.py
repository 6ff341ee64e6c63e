"""Reads and writes instances as workbooks, folders of CSV files and DataFrames.

Reading has three stages, which `reading.py` runs for an instance. In `sheets/`, a file becomes a `RawSheet`
of cells. `table.py` finds the `InputTable` in that sheet, by its `headings/` and its `structure/`. In
`parsing/`, its cells become typed values.
"""
