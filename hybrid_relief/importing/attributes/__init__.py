"""Interprets the attributes of a road or closure: its class, access, status, limits and speed."""
