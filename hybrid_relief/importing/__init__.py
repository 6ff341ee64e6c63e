"""Builds an instance from road maps, site lists and fleet lists.

`steps.import_maps` is the entry point, and docs/importing.md gives the rules.
"""
