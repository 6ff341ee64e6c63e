"""Solve a model with any solver that Pyomo knows: python models/example.py [SOLVER]"""

import sys

import pyomo.environ as pyo
from hybrid_relief.mip.export import build_model
from hybrid_relief.problem.network import build_network

from hybrid_relief.files.loading import load
from hybrid_relief.problem.objective import make_objective

network = build_network(load("relay"))
model = build_model(network, make_objective("cost"), "exact")
pyo.SolverFactory(sys.argv[1] if len(sys.argv) > 1 else "highs").solve(model)

print(f"cost {pyo.value(model.objective):.2f}")
for arc, kits in model.kits.items():
    if round(kits.value):
        origin = network.instance.nodes[network.tail[arc]].id
        print(f"{round(kits.value)} kits leave {origin} on road {network.road_ids[arc]}")
