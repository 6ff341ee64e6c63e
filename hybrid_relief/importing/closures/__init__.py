"""Closed and restricted roads, which a separate file lays over the road map or table."""
