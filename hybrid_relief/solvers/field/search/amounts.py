"""Which sites get the aid, where there is less than is needed: a first choice, and moves that change it."""

import math

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, below, uniform
from hybrid_relief.problem.criteria import CRITERIA, EQUITY, PRIORITY, Criteria
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.solvers.field.search.editing import add_kits, shortage, trim_surplus
from hybrid_relief.solvers.field.search.insertion import available, kit_price, room_on
from hybrid_relief.solvers.field.search.problem import SearchData
from hybrid_relief.solvers.field.search.solution import NONE, Solution, Workspace

# The weights of equity that are tried, relative to that of the other criteria.
_EQUITY_WEIGHTS = np.concatenate([[1e-9], np.geomspace(1e-3, 1e3, 40), [1e9]])
_TIE_WEIGHT = 1e-6


def first_amounts(problem: SearchData, objective: Objective, scale: Criteria) -> Ints:
    """Return the kits of each place that are best if every kit costs its share of a full round trip."""
    places, constants = problem.places, problem.constants[0]
    if not constants["free_amounts"]:
        return places["demand"].copy()
    sites, deliver = places[problem.sites], int(constants["deliver"])
    fair = constants["fair_share"] - sites["received"] * sites["share"]  # the share that each still lacks
    reached = sites["kit_minutes"] < UNREACHABLE
    most = np.where(reached, sites["demand"], np.minimum(sites["demand"], sites["supply"]))
    most = np.minimum(most if most.sum() >= deliver else sites["demand"], deliver)
    amounts, brought = np.zeros(len(places), dtype=np.int64), reached & (sites["supply"] == 0)
    totals, vehicles = [(np.arange(len(sites)), deliver)], problem.classes["count"].sum()
    amounts[problem.sites] = best_amounts(sites, brought, fair, most, totals, vehicles, objective, scale)
    return amounts


def best_amounts(
    sites: Records,
    brought: Floats,
    fair: Floats,
    most: Ints,
    totals: list[tuple[Ints, int]],
    vehicles: int,
    objective: Objective,
    scale: Criteria,
) -> Ints:
    """Return the best amounts by the sites' estimates, which add up to each total over its sites.

    `brought` is the kits that must be brought for one unit of a site's amount, and `fair` its lacking share.
    """
    per_kit = {
        "time": brought * sites["kit_minutes"] / max(1, vehicles),
        "cost": brought * sites["kit_cost"],
        "priority": -sites["priority"] * sites["share"],
        "security": brought * sites["kit_risk"],
        "reliability": brought * sites["kit_loss"],
    }
    weights = {
        name: weight / span * scale[name] + (name in objective.limits)
        for name, weight, span in zip(CRITERIA, objective.weights, objective.span, strict=True)
    }
    tie_weight = _TIE_WEIGHT * max(weights.values())
    linear = np.sum(
        [(weights[name] + tie_weight) * values / scale[name] for name, values in per_kit.items()], axis=0
    )
    linear = linear / (np.abs(linear * most).sum() or 1)
    candidates = np.zeros((len(_EQUITY_WEIGHTS), len(sites)), dtype=np.int64)
    for own, total in totals:
        share = sites["share"][own]
        candidates[:, own] = _allocate(
            linear[own], _EQUITY_WEIGHTS[:, None], share, fair[own], most[own], total
        )

    def rank(kits: Ints) -> tuple[float, float, float]:
        values = {name: float(kits @ each) for name, each in per_kit.items()}
        values["priority"] += sites["priority"].sum()
        values["equity"] = math.hypot(*(kits * sites["share"] - fair))
        excess = sum(max(0, values[name] - most) / scale[name] for name, most in objective.limits.items())
        # Routing costs more than its estimate, which would otherwise seem to be below the ideal.
        estimate = sum(weights[name] * values[name] / scale[name] for name in objective.active)
        return round(excess, 9), round(estimate, 11), sum(values[name] / scale[name] for name in CRITERIA)

    return min(candidates, key=rank)


def _allocate(linear: Floats, squares: Floats, share: Floats, fair: Floats, most: Ints, total: int) -> Ints:
    """Minimise linear × kits + square × (share × kits - fair)² over the sites, for each of the `squares`.

    The cost is convex and separable, so the optimum takes every kit whose marginal cost is below some level.
    """

    def taken(level: Floats) -> Ints:
        kits = ((level - linear) / (squares * share) + 2 * fair + share) / (2 * share)
        return np.floor(kits.clip(0, most)).astype(np.int64)

    high = np.abs(linear).max() + 4 * squares * (share * (1 + share)).max()
    low = -high
    for _ in range(70):
        middle = (low + high) / 2
        enough = taken(middle).sum(axis=1, keepdims=True) >= total
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    kits, tied = taken(low), taken(high) - taken(low)
    left = total - kits.sum(axis=1, keepdims=True)
    return kits + (left - (tied.cumsum(axis=1) - tied)).clip(0, tied)


@inner_kernel
def _unmet(problem: SearchData, solution: Solution, place: int) -> int:
    """Return how many more kits a place could be assigned."""
    return problem.places[place].demand - solution.places[place].assigned


@inner_kernel
def _square_price(solution: Solution, work: Workspace) -> float:
    """Return the price of the sum of squares whose root is equity."""
    return work.prices[EQUITY] / (2 * max(solution.values[EQUITY], 1e-3))


@inner_kernel
def _fairness_price(problem: SearchData, solution: Solution, work: Workspace, place: int) -> float:
    """Return the slope of the priced equity and priority in the amount that a place is assigned."""
    site = problem.places[place]
    share = (site.received + solution.places[place].assigned) * site.share
    above_fair = share - problem.constants[0].fair_share
    return site.share * (
        2 * _square_price(solution, work) * above_fair - work.prices[PRIORITY] * site.priority
    )


@inner_kernel
def reassign(problem: SearchData, solution: Solution, work: Workspace, giver: int, kits: int) -> None:
    """Assign up to this many of a site's kits to another: a near one, or the best of a few random ones."""
    rng, taker, least = work.rng, NONE, math.inf
    near = uniform(rng) < 0.3
    for _ in range(2 + below(rng, 5)):
        site = problem.sites[below(rng, len(problem.sites))]
        if near:
            site = problem.neighbours[giver, below(rng, min(8, problem.neighbours.shape[1]))]
        if site != giver and _unmet(problem, solution, site) > 0:
            price = _fairness_price(problem, solution, work, site)
            if shortage(problem, solution, site) >= 0:
                price += kit_price(problem, work, site)
            if taker == NONE or price < least:
                taker, least = site, price
    if taker != NONE:
        kits = min(kits, solution.places[giver].assigned, _unmet(problem, solution, taker))
        solution.places[giver].assigned -= kits
        solution.places[taker].assigned += kits
        trim_surplus(problem, solution, work, giver)


@inner_kernel
def reassign_at_random(problem: SearchData, solution: Solution, work: Workspace) -> None:
    """Reassign aid from one site, by preference one that the ruin has left short."""
    rng, sites = work.rng, problem.sites
    first, any_site = below(rng, len(sites)), uniform(rng) < 0.25
    for step in range(len(sites)):
        site = sites[(first + step) % len(sites)]
        kits = solution.places[site].assigned if any_site else shortage(problem, solution, site)
        if kits > 0:
            if any_site or uniform(rng) < 0.5:
                kits = int((kits + 1) ** uniform(rng))
            reassign(problem, solution, work, site, kits)
            return


@inner_kernel
def top_up(problem: SearchData, solution: Solution, work: Workspace, giver: int) -> None:
    """Give what a site is short of to the sites that trips with room visit anyway."""
    for row in range(work.move[0].open_trips):
        trip = work.trip_lists[row].open
        room = room_on(solution, work, trip)
        kits = min(room, shortage(problem, solution, giver), solution.places[giver].assigned)
        kits = available(problem, solution, solution.trips[trip].store, kits, False)
        position = _neediest_visit(problem, solution, work, trip)
        taker = giver if position == NONE else solution.visits[trip, position].place
        if kits > 0 and taker != giver:
            kits = min(kits, _unmet(problem, solution, taker))
            solution.places[giver].assigned -= kits
            solution.places[taker].assigned += kits
            add_kits(solution, work, trip, position, kits)


@inner_kernel
def _neediest_visit(problem: SearchData, solution: Solution, work: Workspace, trip: int) -> int:
    """Return the position on a trip where one more kit does most good, or NONE if no site can take it."""
    best, least = NONE, math.inf
    for position in range(solution.trips[trip].visits):
        place = solution.visits[trip, position].place
        price = _fairness_price(problem, solution, work, place)
        if _unmet(problem, solution, place) > 0 and price < least:
            best, least = position, price
    return best


@inner_kernel
def rebalance(problem: SearchData, solution: Solution, work: Workspace, trip: int) -> None:
    """Shift kits between the visits of a trip as far as that improves the priced equity and priority."""
    for position in range(solution.trips[trip].visits - 1, -1, -1):
        best = _neediest_visit(problem, solution, work, trip)
        if best in (NONE, position):
            continue
        giver, taker = solution.visits[trip, position].place, solution.visits[trip, best].place
        gain = _fairness_price(problem, solution, work, giver) - _fairness_price(
            problem, solution, work, taker
        )
        shares = problem.places[giver].share ** 2 + problem.places[taker].share ** 2
        most = min(
            solution.visits[trip, position].kits,
            solution.places[giver].assigned,
            _unmet(problem, solution, taker),
        )
        kits = int(
            min(float(most), max(0.0, gain) / (2 * _square_price(solution, work) * shares + 1e-300) + 0.5)
        )
        if kits > 0:
            solution.places[giver].assigned -= kits
            solution.places[taker].assigned += kits
            add_kits(solution, work, trip, best, kits)
            add_kits(solution, work, trip, position, -kits)
