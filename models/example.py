"""Solves the exact model with any solver that Pyomo knows: python models/example.py [SOLVER]"""

import sys

import pyomo.environ as pyo

import hybrid_relief as hr

model = hr.build_model("relay", model="exact", objective="cost")
pyo.SolverFactory(sys.argv[1] if len(sys.argv) > 1 else "highs").solve(model)

print(f"cost {pyo.value(model.objective):.2f}")
for arc, kits in model.kits.items():
    if round(kits.value):
        road, origin = model.arc_id[arc]
        print(f"{round(kits.value)} kits leave {origin} on road {road}")
