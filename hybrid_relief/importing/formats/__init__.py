"""Readers of file formats. Each file becomes a `Layer`: rows of values, with shapes if it has any."""
