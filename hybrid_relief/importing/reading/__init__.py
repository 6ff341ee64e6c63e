"""Reads each file of an import as a layer of typed rows, whatever its format."""
