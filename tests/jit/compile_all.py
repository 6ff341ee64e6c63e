"""Compiles the kernels of every rule set and method side by side. Run before the tests start."""

from hybrid_relief.files.loading import load
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.startup import solver_for
from hybrid_relief.solvers.common.context import SolveContext, compile_kernels
from hybrid_relief.solvers.common.settings import METHODS

solvers = [solver_for(settled(load(f"tests/samples/instance-{number}.json"))) for number in (1, 2, 3)]
needed = {kernels for solver in solvers for method in METHODS for kernels in solver.kernels(method)}
compile_kernels(SolveContext(solvers[0], 0, 1, 0, None), list(needed))
