"""The paper's two algorithms, line by line."""

import math

import numba

from hybrid_relief.kernels.compiler import entry_point
from hybrid_relief.kernels.objective import excess, objective_value
from hybrid_relief.kernels.records import Records
from hybrid_relief.paper.search.colony.archive import (
    BEST,
    LATEST,
    LEADER,
    MISSING,
    MONEY,
    OVERSPENT,
    VALUE,
    Archive,
    is_better,
    remember,
)
from hybrid_relief.paper.search.colony.choice import pheromone_weight
from hybrid_relief.paper.search.colony.distribution import distribute_aid
from hybrid_relief.paper.search.colony.elite import admit, guide
from hybrid_relief.paper.search.colony.evaluation import evaluate
from hybrid_relief.paper.search.colony.exchange import hand_over_trips
from hybrid_relief.paper.search.colony.homecoming import swap_endings
from hybrid_relief.paper.search.colony.itineraries import design_itineraries
from hybrid_relief.paper.search.colony.nest import Nest
from hybrid_relief.paper.search.colony.pheromones import global_update, local_update
from hybrid_relief.paper.search.colony.precedence import clear_precedence
from hybrid_relief.paper.search.colony.stocks import eliminate_negative_stocks
from hybrid_relief.paper.search.colony.timetable import form_convoys, time_convoys
from hybrid_relief.paper.search.colony.trimming import trim_routes
from hybrid_relief.paper.search.colony.unloading import adjust_supplies, eliminate_crossings, improve_equity
from hybrid_relief.problem.criteria import COST, TIME


# Inlined, because each level of calls makes the compiler go over all the steps again.
@numba.njit(inline="always")
def construct(nest: Nest, most_missing: float) -> bool:
    """Algorithm 2, once. False if the attempt was given up; otherwise `standing` says how it did."""
    net, ant, precedence, pheromones, choice = (
        nest.net,
        nest.ant,
        nest.precedence,
        nest.pheromones,
        nest.choice,
    )
    clear_precedence(precedence)
    design_itineraries(net, ant, precedence, nest.lottery, pheromones.vehicles, nest.greedy.trips, choice)
    form_convoys(net, ant)
    time_convoys(ant, precedence)
    missing = distribute_aid(net, ant, precedence, nest.residual, pheromones, nest.greedy, choice)
    if missing > most_missing or not eliminate_negative_stocks(net, ant, precedence, choice.stop):
        return False
    improve_equity(net, ant, precedence.later, nest.residual, pheromones, choice)
    adjust_supplies(net, ant, precedence.later, nest.residual, pheromones, choice)
    criteria = nest.ledger.criteria
    for prices in (nest.prices, nest.thrift):
        trim_routes(net, ant, nest.lottery, pheromones.vehicles, prices, choice)
        if eliminate_crossings(net, ant.convoys, choice.stop):
            trim_routes(net, ant, nest.lottery, pheromones.vehicles, prices, choice)
        form_convoys(net, ant)
        hand_over_trips(net, ant, nest.parking, prices, choice.stop)
        swap_endings(ant, prices.returns, choice.stop)
        form_convoys(net, ant)
        if choice.stop[0]:
            return False
        evaluate(net, ant, nest.ledger)
        if criteria[COST] <= net.budget or not (prices.hurried or prices.guarded):
            break
    nest.standing[MISSING] = missing
    nest.standing[OVERSPENT] = max(0.0, criteria[COST] - net.budget * (1 + 1e-12))
    nest.standing[OVERSPENT] += excess(nest.goal, criteria)
    nest.standing[VALUE], nest.standing[MONEY] = objective_value(nest.goal, criteria), criteria[COST]
    return bool(criteria[TIME] < math.inf)


@entry_point
def run_ants(nest: Nest, archive: Archive, course: Records, ants: int, start: float, end: float) -> None:
    """Algorithm 1, or GRASP. `course` is one record: the parameters, and counts of plans and updates."""
    net, ant, pheromones, standing, run = nest.net, nest.ant, nest.pheromones, nest.standing, course[0]
    for attempt in range(ants):
        if nest.choice.stop[0]:
            return
        progress = start + (end - start) * attempt / ants
        if run.laying_trails:
            nest.choice.rule[0].pheromone_weight = pheromone_weight(run.sigma1, run.sigma2, progress)
        has_plan = archive.standings[LEADER, MISSING] == 0
        # A narrow list may bar every plan, so GRASP's holds all the candidates until it has one.
        nest.choice.rule[0].alpha = run.alpha if run.plans else 1.0
        if not construct(nest, 0.0 if has_plan else math.inf):
            continue
        is_plan = standing[MISSING] == 0 and standing[OVERSPENT] == 0
        run.plans += is_plan
        for slot in (LATEST, BEST, LEADER):
            if (is_plan or slot == LEADER) and (
                slot == LATEST or is_better(standing, archive.standings[slot])
            ):
                remember(archive, slot, ant, nest.ledger, standing)
        if not run.laying_trails:
            if admit(archive, nest):
                guide(archive, nest)
            continue
        local_update(net, pheromones, ant.members, ant.convoys, ant.sites, run.rho_local)
        run.updates += 1
        if run.m > 0 and run.updates % run.m == 0:
            members, convoys, sites = archive.members[LEADER], archive.convoys[LEADER], archive.sites[LEADER]
            global_update(net, pheromones, members, convoys, sites, run.rho_global)
