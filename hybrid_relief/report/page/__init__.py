"""The report: one HTML file that opens offline, and its map as SVG."""
