"""Makes the results of a trade-off run into a set in which none dominates another."""

from dataclasses import replace
from functools import partial

from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.arrival.measuring import REPORT_SEED, large_gain, report_draws
from hybrid_relief.solving.arrival.search import ArrivalSearch
from hybrid_relief.solving.arrival.stages import arrival_result
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result, arrival_of

# The name of the compromise with p = 2, and the prefix of the plans that no named objective chose
BALANCED, BETWEEN = "compromise", "between-"
_ARRIVAL = "arrival"


def non_dominated(results: dict[str, Result]) -> dict[str, Result]:
    """Return the results that no other dominates in the six criteria."""
    return {
        name: result
        for name, result in results.items()
        if not any(
            other.criteria != result.criteria and _is_as_good(other, result) for other in results.values()
        )
    }


def with_arrival(
    context: SolveContext,
    request: Request,
    reference: Reference,
    results: dict[str, Result],
    search: ArrivalSearch,
    surest: Plan,
) -> dict[str, Result]:
    """Return the results with their stress tests, and with the plan for arrival.

    Expected arrival counts as a seventh criterion in whether that plan and another dominate each other.
    """
    draws = report_draws(request.instance, [surest, *(result.plan for result in results.values())])
    test = partial(search.simulator.test, draws=draws, seed=REPORT_SEED)
    arrival = arrival_result(context, request, reference, surest, test(surest), search.upper_bound)
    tested = {}
    for name, result in results.items():
        stress = test(result.plan)
        gain = large_gain(request.instance, stress.mean, arrival.value)
        tested[name] = replace(result, _stress=stress, _arrival_gain=gain)
    for name, result in tested.items():
        if _is_as_good(result, arrival) and arrival_of(result) >= arrival.value:
            return tested | {name: with_also_best_for(result, [_ARRIVAL])}
    beaten = [
        name
        for name, result in tested.items()
        if name != BALANCED and _is_as_good(arrival, result) and arrival.value >= arrival_of(result)
    ]
    named = {name: each for name, each in tested.items() if name not in beaten and BETWEEN not in name}
    named[_ARRIVAL] = with_also_best_for(arrival, [name for name in beaten if BETWEEN not in name])
    return named | {name: each for name, each in tested.items() if name not in beaten}


def with_also_best_for(result: Result, names: list[str]) -> Result:
    """Return a result with a note of the other objectives for which it is the best found."""
    note = f"It is also the best found for: {', '.join(names)}."
    return replace(result, notes=(*result.notes, note)) if names else result


def _is_as_good(result: Result, other: Result) -> bool:
    return all(result.plan.criteria[name] <= other.plan.criteria[name] for name in CRITERIA)
