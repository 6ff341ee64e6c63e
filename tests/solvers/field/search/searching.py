"""Random instances under the field rules, and runs of the search without models or a clock."""

import numpy as np
from hypothesis import strategies as st

from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.planning.startup import solver_for
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import make_objective
from tests.cases import small_instances


@st.composite
def field_instances(draw):
    """Small instances in which each field rule applies now and then. Some have no plan."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    data = draw(small_instances(most_nodes=8, most_extra_roads=6)).to_dict() | {"format": 2, "rules": "field"}
    for node in data["nodes"]:
        node |= {"hub": one_of(False, False, True), "overnight": one_of(True, False)}
    for road in data["roads"]:
        road |= {"min_convoy": one_of(1, 1, 1, 2, 3), "max_weight": one_of(None, None, None, 5)}
    for kind in data["vehicle_types"]:
        kind |= {"weight": one_of(3, 3, 9), "stop_minutes": one_of(0, 7), "handling_minutes": one_of(0, 1.5)}
    if day_end := one_of(None, "06:45", "07:30"):
        data |= {"day_start": "06:00", "day_end": day_end}
    return Instance.from_dict(data)


def searched(instance, objective, moves=3000, start=None, **limits):
    """The solver, and the best routes and their criteria (or None) after one cooling."""
    solver = solver_for(instance)
    scale = rough_scale(instance, solver.combinatorial_bounds())
    goal = make_objective(objective, limits=limits).scaled(dict.fromkeys(CRITERIA, 0), scale)
    search = solver.new_search(goal, scale, new_rng(1), np.zeros(1, dtype=np.int64))
    search.start(start and solver.encode(start))
    for temperature in np.geomspace(solver.annealing.hot, solver.annealing.cold, 10):
        search.anneal(moves // 10, temperature)
    return solver, search.best()


def best_plan(instance, objective, **options):
    """The search's best plan, which the plan checker has accepted."""
    solver, (routes, _) = searched(instance, objective, **options)
    plan = solver.decode(routes)
    assert plan
    return plan
