"""Puts the sites on the roads, and finds the sites whose positions are wrong."""
