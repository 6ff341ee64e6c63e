"""Instances as workbooks, folders of CSV files, and DataFrames."""
