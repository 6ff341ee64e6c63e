"""The last stage of a field plan: urgent sites first, then all as soon as can be, and each in few drops.

None of this is a criterion, so the plan that is best for the objective may serve a critical clinic last. This
stage prices each site's wait and each drop, and searches on from that plan with the same amounts.
"""

import math
from collections import defaultdict
from dataclasses import replace

from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.criteria import COST, CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance, largest_load
from hybrid_relief.problem.objective import SERVICE, Objective, ServicePrices, eased
from hybrid_relief.problem.plan import Handling, Plan
from hybrid_relief.rules.handlings import handlings_of, received_by_need, units_off
from hybrid_relief.solvers.common.context import SearchSpec, SolveContext
from hybrid_relief.solvers.common.hybrid import hybrid
from hybrid_relief.solvers.common.pool import SolutionPool
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Solution
from hybrid_relief.solvers.common.solver import Solver

# The share by which each criterion may rise for better service. Risks get only room for a change of stops.
_SLACK = {"time": 0.1, "cost": 0.1, "equity": 0.0, "priority": 0.0, "security": 0.02, "reliability": 0.02}
# Without urgent sites there is only the number of drops to gain, which is worth the shorter of these delays.
_DELAY_SHARE_FOR_DROPS, _DELAY_MINUTES_FOR_DROPS = 0.02, 10.0
# The service cost if all sites wait until the plan's end, and what is added if the urgent ones do
_ALL_WAIT, _URGENT_WAIT = 0.1, 2.0
# The price of a drop, as a share of the average load's worth: where all fits one vehicle, and elsewhere
_NEEDLESS_DROP, _OTHER_DROP = 1.0, 0.2
_LEVEL_RATIO = 5  # by which each level of priority outweighs the next
_MOST_RATIO = 1000  # between the highest level and the lowest urgent one


def with_service(
    objective: Objective, scale: Criteria, instance: Instance, plan: Plan, only_ties: bool
) -> Objective:
    """Return the objective with prices of service, for a search that starts from this plan.

    Unless `only_ties`, the objective may get worse for better service.
    """
    own, nodes = plan.criteria, {node.id: node for node in instance.nodes}
    amounts, unloaded = received_by_need(handlings_of(instance, plan)), defaultdict[str, float](float)
    for drop, kits in _drops(instance, plan):
        unloaded[drop.node] += kits
    brought = {
        name: round((plan.deliveries.get(name, 0) - nodes[name].supply) / instance.kit, 6)
        for name in unloaded
    }
    brought = {name: min(kits, unloaded[name]) for name, kits in brought.items() if kits > 0}
    largest = max(largest_load(instance), *(kits for _, kits in _drops(instance, plan)), 0)
    # A site counts once for each load, and at least once, so that a small clinic is not outweighed.
    loads = {name: max(1.0, kits / largest) for name, kits in brought.items()}
    urgency = _urgency({name: nodes[name].priority for name in brought})
    all_loads, urgent_loads = sum(loads.values()), sum(urgency[name] * each for name, each in loads.items())
    waiting = {
        # A hub's own aid is taken to come evenly with what passes through.
        name: (_ALL_WAIT / all_loads + _URGENT_WAIT * urgency[name] / (urgent_loads or 1))
        * (each / unloaded[name] / own["time"])
        for name, each in loads.items()
    }
    prices = {
        name: (_NEEDLESS_DROP if kits > unloaded[name] - 1e-5 and kits <= largest else _OTHER_DROP)
        / all_loads
        for name, kits in brought.items()
    }
    most = {name: own[name] * (1 + _SLACK[name]) for name in CRITERIA}
    latest = most["time"]
    if not urgent_loads:
        delay = min(_DELAY_SHARE_FOR_DROPS * own["time"], _DELAY_MINUTES_FOR_DROPS)
        # Half is kept from the search, so that fewer vehicles of a convoy can unload at each stop.
        most["time"], latest = own["time"] + delay / 2, own["time"] + delay
    ceilings, worth = tuple(map(eased, most.values())), _worth(objective, scale, own, only_ties)
    return replace(
        objective, service=ServicePrices(waiting, prices, amounts, ceilings, latest, worth, only_ties)
    )


def scored(objective: Objective, instance: Instance, plan: Plan) -> Criteria:
    """Return a plan's criteria, with its service cost if the objective prices that."""
    if not (prices := objective.service):
        return plan.criteria
    drops = _drops(instance, plan)
    waiting = sum(prices.waiting.get(drop.node, 0.0) * kits * drop.end for drop, kits in drops)
    # Vehicles that come together make one drop.
    dropping = sum(prices.drop.get(node, 0.0) for node, _ in {(drop.node, drop.start) for drop, _ in drops})
    return plan.criteria | {SERVICE: waiting + dropping}


def better_served(
    context: SolveContext,
    objective: Objective,
    scale: Criteria,
    start: Solution,
    settings: Settings,
    until: float,
) -> tuple[Solution, Plan] | None:
    """Return the best solution found for an objective from `with_service`, and its checked plan.

    The criteria of `start` must hold its service cost.
    """
    pool = SolutionPool(objective, scale, dict.fromkeys(CRITERIA, 0.0))
    settings = replace(settings, parts=replace(settings.parts, models=False))
    best = hybrid(context, SearchSpec(pool, settings, until, start=start)).best
    return with_few_unloading(context.solver, objective, best) if best else None


def with_few_unloading(
    solver: Solver, objective: Objective, solution: Solution
) -> tuple[Solution, Plan] | None:
    """Return a solution and its checked plan, in which few vehicles of a convoy unload at each stop.

    That takes longer than if all unload at once, and is done as far as the time that is spare allows.
    """
    assert objective.service
    is_fixed = objective.service.only_ties and "time" in objective.active
    latest = solution.criteria["time"] if is_fixed else objective.service.latest
    latest = min(latest, objective.limits.get("time", math.inf))
    for encoding in (solver.unhurried(solution.encoding, latest), solution.encoding):
        if (plan := solver.decode(encoding)) and objective.admits(plan.criteria):
            return Solution(encoding, plan.criteria, solution.source), plan
    return None


def gives_up_little(objective: Objective, criteria: Criteria, more: float = 0.0) -> bool:
    """Return whether a plan's time and cost are within what service may take, and this share more."""
    assert objective.service
    most = {"time": objective.service.latest, "cost": objective.service.ceilings[COST]}
    return all(criteria[name] <= eased(each * (1 + more)) for name, each in most.items())


def what_service_took(before: Criteria, after: Criteria) -> tuple[str, ...]:
    """Return a note on the time and cost that were given up for better service, if any were."""
    rises = {name: after[name] / before[name] - 1 for name in ("time", "cost") if before[name]}
    words = {"time": "takes {:.0%} longer", "cost": "costs {:.0%} more"}
    if not (
        given_up := " and ".join(words[name].format(rise) for name, rise in rises.items() if rise >= 0.01)
    ):
        return ()
    return (f"For sooner and fewer drops, it {given_up} than the best plan found that ignores them.",)


def _drops(instance: Instance, plan: Plan) -> list[tuple[Handling, float]]:
    """Return the handlings in which a vehicle unloads, each with the weight of that in kits."""
    cargo, drops = (
        cargo_of(instance),
        (each for each in handlings_of(instance, plan) if each.vehicle and each.unloaded),
    )
    return [
        (each, cargo.weight(units_off(each, cargo)) if instance.items else each.unloaded) for each in drops
    ]


def _urgency(priorities: dict[str, float]) -> dict[str, float]:
    """Return each site's weight by the rank of its priority: 1 for the highest, and 0 for the lowest."""
    lowest, *urgent = sorted(set(priorities.values())) or [0.0]
    ratio = min(_LEVEL_RATIO, _MOST_RATIO ** (1 / max(1, len(urgent) - 1)))
    weights = {lowest: 0.0} | {level: ratio**-rank for rank, level in enumerate(reversed(urgent))}
    return {name: weights[level] for name, level in priorities.items()}


def _worth(objective: Objective, scale: Criteria, criteria: Criteria, only_ties: bool) -> float:
    """Return what a plan's time and cost weigh: in the sum that breaks ties, or else in the objective."""
    if only_ties:
        return sum(criteria[name] / scale[name] for name in ("time", "cost"))
    terms = [
        w * criteria[name] / span
        for name, w, span in zip(CRITERIA, objective.weights, objective.span, strict=True)
    ]
    return math.hypot(*terms[:2]) or math.hypot(*terms) or 1.0
