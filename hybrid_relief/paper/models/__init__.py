"""The Pyomo formulations. Nothing here calls a solver."""
