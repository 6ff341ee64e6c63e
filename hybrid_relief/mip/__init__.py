"""Flow models and bounds: the one place that talks to a mathematical solver."""
