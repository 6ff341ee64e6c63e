"""Which needs get an item of which there is too little: a first choice, and moves that change it."""

import math

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, below, records, uniform
from hybrid_relief.problem.criteria import EQUITY, PRIORITY, Criteria
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.solvers.common.bounds import take_in_order
from hybrid_relief.solvers.field.dispatch.operation import NONE
from hybrid_relief.solvers.field.dispatch.search.data import DispatchData
from hybrid_relief.solvers.field.dispatch.search.editing import book
from hybrid_relief.solvers.field.dispatch.search.insertion import kit_price
from hybrid_relief.solvers.field.dispatch.search.solution import Solution, Workspace
from hybrid_relief.solvers.field.search.amounts import best_amounts
from hybrid_relief.solvers.field.search.problem import PER_KIT


def within_time(needs: Records, totals: list[int], deadline: float) -> Records:
    """Return the needs, with nothing for those that open only after a deadline, where others can take it."""
    needs = needs.copy()
    most = needs["most"] * (needs["earliest"] < deadline)
    suffices = np.bincount(needs["item"], most, len(totals)) >= totals
    needs["most"] = np.where(suffices[needs["item"]], most, needs["most"])
    return needs


def first_amounts(problem: DispatchData, totals: list[int], objective: Objective, scale: Criteria) -> Ints:
    """Return the units of each need that are best if every kit costs its share of a full round trip."""
    needs = problem.needs[: problem.constants[0]["first_transfer"]]
    if not problem.constants[0]["free_amounts"]:
        return needs["most"].copy()
    estimates, (most, own_stock) = problem.estimates[needs["item"], needs["place"]], _most(problem, totals)
    sites = records(
        len(needs),
        share=needs["share"],
        priority=needs["priority"],
        **{name: estimates[name] for name in PER_KIT},
    )
    brought = needs["weight"] * (estimates["kit_minutes"] < UNREACHABLE) * (own_stock == 0)
    by_item = [
        (own, total) for item, total in enumerate(totals) if len(own := np.flatnonzero(needs["item"] == item))
    ]
    lacking, vehicles = (
        needs["even_share"] - needs["received"] * needs["share"],
        problem.classes["count"].sum(),
    )
    return best_amounts(sites, brought, lacking, most, by_item, vehicles, objective, scale)


def amounts_near(problem: DispatchData, totals: list[int], planned: Ints) -> Ints:
    """Return the units of each need: those planned, as far as they can be, and the rest to any."""
    most, items = _most(problem, totals)[0], problem.needs["item"][: len(planned)]
    amounts = np.minimum(planned, most)
    for item, total in enumerate(totals):
        own = items == item
        amounts[own] = take_in_order(amounts[own], total)
        amounts[own] += take_in_order((most - amounts)[own], total - amounts[own].sum())
    return amounts


def _most(problem: DispatchData, totals: list[int]) -> tuple[Ints, Ints]:
    """Return the most that each need can get, and its site's own stock of its item."""
    needs, lots = problem.needs[: problem.constants[0]["first_transfer"]], problem.lots
    stock = np.zeros((len(problem.places), len(totals)), dtype=np.int64)
    np.add.at(stock, (problem.stores["place"][lots["store"]], lots["item"]), lots["units"])
    own_stock = stock[needs["place"], needs["item"]]
    is_reached = problem.estimates[needs["item"], needs["place"]]["kit_minutes"] < UNREACHABLE
    most = np.where(is_reached, needs["most"], np.minimum(needs["most"], own_stock))
    suffices = np.bincount(needs["item"], most, len(totals)) >= totals
    return np.where(suffices[needs["item"]], most, needs["most"]), own_stock


@inner_kernel
def reassign(problem: DispatchData, solution: Solution, work: Workspace, giver: int, units: int) -> None:
    """Assign up to this many of a need's units to the best of a few random needs of its item."""
    rng, item, taker, least = work.rng, problem.needs[giver].item, NONE, math.inf
    first, count = problem.first_need[item], problem.first_need[item + 1] - problem.first_need[item]
    square_price = work.prices[EQUITY] / max(solution.values[EQUITY], 1e-3)
    for _ in range(2 + below(rng, 6) if units > 0 else 0):
        number = problem.needs_by_item[first + below(rng, count)]
        need, assigned = problem.needs[number], work.needs[number].assigned
        if number != giver and assigned < need.most:
            above_even = (need.received + assigned) * need.share - need.even_share
            price = need.share * (square_price * above_even - work.prices[PRIORITY] * need.priority)
            price += (
                need.weight
                * kit_price(problem, work, item, need.place)
                * (1.0 if assigned == 0 else uniform(rng))
            )
            if taker == NONE or price < least:
                taker, least = number, price
    if taker != NONE:
        units = min(units, problem.needs[taker].most - work.needs[taker].assigned)
        book(problem, solution, work, giver, NONE, units)
        book(problem, solution, work, taker, NONE, -units)
        work.move[0].amounts_changed = True


@inner_kernel
def reassign_at_random(problem: DispatchData, solution: Solution, work: Workspace) -> None:
    """Reassign some of what the ruin has taken from one site."""
    change, rng = work.changes[below(work.rng, work.move[0].changes)], work.rng
    if work.move[0].changes == 0 or change.need >= problem.constants[0].first_transfer:
        return
    bundle, draw = problem.bundles[problem.needs[change.need].bundle], uniform(rng)
    for need in range(bundle.first, bundle.end):
        units = work.needs[need].short
        if units > 0 and (need == change.need or draw < 0.3):
            reassign(problem, solution, work, need, units if draw < 0.5 else int((units + 1) ** uniform(rng)))
