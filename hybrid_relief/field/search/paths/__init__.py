"""Shortest paths between the places of an instance, so that the search never looks at a street."""
