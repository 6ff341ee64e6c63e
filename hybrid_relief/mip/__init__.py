"""Drives the MIP solver, HiGHS, on any linear Pyomo model. Nothing here knows about aid or convoys."""
