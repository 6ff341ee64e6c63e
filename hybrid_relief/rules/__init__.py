"""The rule sets, which say whether a plan is valid. They are plain Python, and know no solver."""
