"""Finds the solver of an instance's rule set, and the methods by name.

Only `hybrid` works under every rule set. `read_request` refuses the others under any but the paper's.
"""

from hybrid_relief.engine.methods.hybrid import hybrid
from hybrid_relief.engine.methods.spec import Method
from hybrid_relief.engine.parts import ALL_PARTS, Parts
from hybrid_relief.engine.solver import Solver
from hybrid_relief.field.solver import FieldSolver
from hybrid_relief.paper.methods.aco import aco
from hybrid_relief.paper.methods.exact import exact
from hybrid_relief.paper.solver import PaperSolver
from hybrid_relief.problem.instance import Instance

METHODS: dict[str, Method] = {"hybrid": hybrid, "aco": aco, "grasp": aco, "exact": exact}


def solver_for(instance: Instance, parts: Parts = ALL_PARTS) -> Solver:
    """Return the solver of the instance's rule set."""
    return FieldSolver(instance) if instance.rules == "field" else PaperSolver(instance, parts=parts)
