"""Ruin and recreate under annealing. A move takes part of a plan apart and builds it anew."""
