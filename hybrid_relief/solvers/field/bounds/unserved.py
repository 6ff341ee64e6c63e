"""Why a need gets less than its amount, and what would change that, in a planner's words."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from hybrid_relief.problem.cargo import summed
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.units import Ints
from hybrid_relief.roads.distances import road_graph
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.rules.handlings import handlings_of, received_by_need
from hybrid_relief.solvers.common.reasons import advice_to_reopen
from hybrid_relief.solvers.field.bounds.access import Restriction, access_of
from hybrid_relief.solvers.field.bounds.deliveries import LoneJourneys
from hybrid_relief.solvers.field.bounds.in_time import units_in_time
from hybrid_relief.solvers.field.bounds.infeasibility import (
    access_by_restriction,
    blocking_arcs,
    restriction_in_words,
    short_hours_in_words,
)
from hybrid_relief.solvers.field.bounds.items import ItemNetwork, item_networks
from hybrid_relief.solvers.field.shares import beyond_limits, fair_part


class Cause(NamedTuple):
    """What holds a need back: in a word, and in a clause that a sentence with the remedy follows."""

    kind: Literal["stock", "roads", "bays", "hours", "fleet", "limit"]
    sentence: str


Causes = Iterator[tuple[Bools, Cause]]  # each with the needs or the nodes to which it applies

_NOT_FOUND = Cause(
    "fleet", "no way was found to get aid there. Allow more seconds, add vehicles, or ease a limit."
)
_VEHICLES_LOST = Cause(
    "fleet", "the vehicles that are left cannot bring aid there. Reopen a road, or add vehicles."
)


def short_causes(
    instance: Instance, plan: Plan, limits: Criteria, needs: Collection[str]
) -> dict[str, Cause]:
    """Return the cause for each of these needs, which the plan leaves short."""
    closed = plan.closed_from
    roads = [
        road.model_copy(update={"availability": 0}) if road.id in closed else road for road in instance.roads
    ]
    now = instance.model_copy(update={"roads": tuple(roads)}).with_fair_kits(None)
    networks, received = item_networks(now), received_by_need(handlings_of(instance, plan))
    missing = summed(pair for each in plan.handlings or () for pair in (each.missing or {}).items())
    journeys, found = LoneJourneys(networks[0].whole), dict[str, Cause]()
    for network in networks:
        ids = network.needs.ids
        is_short, units = (
            np.array([name in needs for name in ids]),
            np.array([received[name] for name in ids]),
        )
        in_time = units_in_time(journeys, network, limits["time"]) if "time" in limits else math.inf
        otherwise = _why_no_more(network, int(units.sum()), sum(missing[name] for name in ids), in_time, plan)
        found |= first_causes(
            ids, needs, _in_order(now, network, is_short, units, journeys, limits, otherwise)
        )
    # The roads may allow more than the vehicles that are left do.
    return {
        name: _VEHICLES_LOST if plan.absent and each == _NOT_FOUND else each for name, each in found.items()
    }


def first_causes(ids: Sequence[str], wanted: Collection[str], causes: Causes) -> dict[str, Cause]:
    """Return for each wanted id the first cause that applies, if any. No more are worked out than needed."""
    found, unexplained = dict[str, Cause](), np.array([name in wanted for name in ids], dtype=bool)
    while unexplained.any() and (each := next(causes, None)):
        found |= {ids[need]: each[1] for need in np.flatnonzero(each[0] & unexplained).tolist()}
        unexplained &= ~each[0]
    return found


def _in_order(
    instance: Instance,
    network: ItemNetwork,
    short: Bools,
    received: Ints,
    journeys: LoneJourneys,
    limits: Criteria,
    otherwise: Cause,
) -> Causes:
    """Yield the causes by need, for one item."""
    needs, name = network.needs, network.item.label
    if instance.items and not network.supply.any():
        yield short, Cause("stock", f"no {name} is in stock. Add some.")
    if instance.items and not network.capacity[network.class_type].any():
        yield (
            short,
            Cause("fleet", f"no vehicle holds one unit of {name}. Add one that does, or check its size."),
        )
    sites = np.isin(np.arange(network.node_count), needs.node[short])
    if (cut_off := sites & ~access_of(network).supplied).any():
        for causes in (_without_road, _behind_restrictions):
            yield from ((nodes[needs.node], cause) for nodes, cause in causes(instance, network, cut_off))
    yield needs.demand == 0, Cause("stock", "the need is less than one kit. Use a smaller kit.")
    (late, dear), has_none = beyond_limits(journeys, network, limits), network.supply[needs.node] == 0
    yield late & has_none, Cause("limit", "no vehicle can deliver there within the limit on time. Raise it.")
    yield dear & has_none, Cause("limit", "one trip there costs more than the budget or the limit. Raise it.")
    if instance.shares == "fair" and (short & (received == 0)).any():
        if (units := fair_part(network, late | dear)) is not None:
            yield (received == 0) & (units > 0), _NOT_FOUND
        if not instance.items:
            too_little = "too little stock can get there to make a share of one kit"
            yield received == 0, Cause("stock", f"{too_little}. Add stock, or use a smaller kit.")
    if not instance.items:
        yield (
            received == 0,
            Cause(otherwise.kind, "the aid goes to other sites. Use --shares fair, or send more."),
        )
    yield short, otherwise


def _why_no_more(network: ItemNetwork, delivered: int, missing: int, in_time: float, plan: Plan) -> Cause:
    """Return why no more of an item is delivered in all. At most `in_time` units keep the limit on time."""
    name = network.item.label
    if delivered >= network.supply.sum():
        return Cause(
            "stock", f"all the {name} in stock is given out, and it is less than is needed. Add stock."
        )
    if delivered + missing >= network.supply.sum():
        return Cause("stock", f"some {name} went missing, and all the rest is given out. Add stock.")
    if delivered >= access_of(network).max_kits:
        fact = f"all the {name} that can get there is given out, and no vehicle can bring the rest"
        return Cause("roads", f"{fact}. Add stock on that side, or a way from the other stores.")
    if delivered >= in_time:
        fact = f"all the {name} that can arrive within the limit on time is given out"
        return Cause("limit", f"{fact}. Raise the limit, or have stock sooner or nearer.")
    if plan.absent:
        return Cause(
            "fleet", "vehicles were lost or stranded, and less is planned since. Add vehicles or stock."
        )
    # A plan does not say whether its amount was stated or was the most found.
    remedy = "Raise the amount if you stated it, or else add vehicles or seconds, or ease a budget or limit."
    return Cause("limit", f"less {name} is planned than stock and roads may allow. {remedy}")


def _without_road(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    on_roads = {end for road in instance.roads for end in (road.origin, road.destination)}
    off_map = np.array([node.off_map and node.id not in on_roads for node in instance.nodes])
    yield (
        off_map,
        Cause(
            "roads", "too far from any road on the map. Check the position, or add the road that leads there."
        ),
    )
    access, roads = (
        access_by_restriction(network)[Restriction.WAY_HOME],
        road_graph(network, network.length > 0, network.length),
    )
    sites = sites & ~access.supplied
    is_driven_to = np.isin(np.arange(network.node_count), network.head[access.carries.any(axis=0)])
    yield (
        sites & is_driven_to,
        Cause("roads", "no stock is on that part of the roads. Add stock there, or a road."),
    )
    both_ways = connected_components(roads, connection="strong")[1]
    has_stock = np.isin(both_ways, both_ways[network.supply > 0])
    yield (
        sites & has_stock,
        Cause("fleet", "no vehicle can get to the stock on that part of the roads. Base one there."),
    )
    part = dict(zip(network.node_ids, connected_components(roads, directed=False)[1].tolist(), strict=True))
    closed = defaultdict(list)
    for road in (road for road in instance.roads if part[road.origin] != part[road.destination]):
        closed[part[road.origin]].append(road)
        closed[part[road.destination]].append(road)
    for node in np.flatnonzero(sites):
        advice = advice_to_reopen(closed[part[network.node_ids[node]]])
        yield np.arange(network.node_count) == node, Cause("roads", f"cut off from the open roads. {advice}.")


def _behind_restrictions(instance: Instance, network: FieldNetwork, sites: Bools) -> Causes:
    stages = access_by_restriction(network)
    for restriction in list(Restriction)[1:-1]:
        before, after = stages[restriction - 1], stages[restriction]
        if (lost := sites & before.supplied & ~after.supplied).any():
            # Of all the roads that the restriction closes, those at the edge of these sites' parts matter.
            beyond = ~(after.supplied[network.tail] | after.supplied[network.head])
            part = connected_components(road_graph(network, beyond, network.length), directed=False)[1]
            arcs = blocking_arcs(network, before, after, restriction)
            near = arcs & np.isin(part[network.head], part[lost])
            words = restriction_in_words(instance, network, restriction, near if near.any() else arcs)
            yield lost, Cause("roads", f"{words}.")
    if (lost := sites & stages[-2].supplied).any():
        yield lost, Cause("hours", f"{short_hours_in_words(instance, network, lost)}.")
