"""The instance as the kernels see it: places, vehicle classes, and one search's tables of legs."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.start_state import NO_PARTY
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.roads.network import Bools, FieldNetwork
from hybrid_relief.solvers.field.paths import PathProfiles, PathTables

_MOST_NEIGHBOURS = 100
_METRIC_FOR = {"cost": "short", "time": "fast", "security": "safe", "reliability": "reliable"}
_NO_LEG = (UNREACHABLE, UNREACHABLE, 0.0, 0.0)
PER_KIT = ("kit_minutes", "kit_cost", "kit_risk", "kit_loss")


class SearchData(NamedTuple):
    """The constant arrays of a search."""

    constants: Records  # one record
    fixed_values: Floats  # by criterion: what the fixed part of the plan comes to
    places: Records
    sites: Ints  # the places with demand
    stores: Ints  # the places at which vehicles may load
    neighbours: Ints  # [place, rank]: the nearest places that can need aid, itself first
    near_stores: Ints  # [place, rank]: all stores, nearest first
    classes: Records
    lots: Records  # the stock that comes later
    legs: Records  # [table, from, to]
    rests: Floats  # [table, from, to, number]
    tables: Ints  # [profile, metric]: the tables that a team of that profile chooses from
    quickest: Ints  # by profile: the table to which it falls back where dusk would catch it
    profiles: Ints  # [speed rank, weight rank, size rank]
    sizes: Ints  # the team sizes of the profiles


def tables_for(
    paths: PathTables, objective: Objective, mode: int = 0, also: Iterable[str] = ()
) -> tuple[Ints, Ints]:
    """Return the team sizes that an objective needs, and its tables by speed, weight, size and metric.

    The last metric is the one to fall back to. The criteria `also` count beside the objective's.
    """
    offered, budget = paths.profiles[mode], ["cost"] * (paths.network.budget < math.inf)
    counted = {*objective.active, *objective.limits, *budget, *also}
    sizes = offered.sizes if "security" in counted else offered.rule_sizes
    metrics = _metrics_for(offered, counted)
    metrics += ("fast" if "fast" in offered.metrics and not paths.network.overnight.all() else metrics[0],)
    kinds = PathProfiles(offered.speeds, offered.weights, sizes, sizes, metrics).kinds(mode)
    shape = (len(offered.speeds), len(offered.weights), len(sizes), len(metrics))
    return np.array(sizes), np.array([paths.index[kind] for kind in kinds]).reshape(shape)


def _metrics_for(offered: PathProfiles, counted: set[str]) -> tuple[str, ...]:
    wanted = {_METRIC_FOR[name] for name in counted & _METRIC_FOR.keys()}
    risks = wanted & {"safe", "reliable"} & set(offered.metrics)
    if {"short", "fast"} <= wanted:
        wanted.add("short and fast")
    if risks and len(wanted) > 1:
        wanted |= {"balanced", "cautious"}
    if risks:
        wanted.add("short")  # for the empty legs, which risk no aid
    return tuple(name for name in offered.metrics if name in wanted) or offered.metrics[:1]


def build_problem(network: FieldNetwork, paths: PathTables, sizes: Ints, tables: Ints) -> SearchData:
    """Return the arrays for a search over these tables, which must be filled."""
    classes = _classes(network, paths)
    places = _places(network, paths, classes)
    sites, stores = np.flatnonzero(places["demand"]), np.flatnonzero(places["is_store"])
    _connect_last_places(network, paths, places, np.unique(tables))
    largest = tables[classes["speed_rank"], classes["weight_rank"], -1]
    estimates = supply_estimates(stores, places["supply"][stores] > 0, classes, largest, paths.legs)
    for name, values in zip(PER_KIT, estimates, strict=True):
        places[name] = values
    # The lightest and largest team, at the highest speed, can take every road that any team can.
    km = paths.legs[tables[-1, 0, -1, 0]]["km"]
    constants = records(
        1,
        deliver=network.deliver,
        hours=float(network.hours),
        offset=float,  # these two are a `Calendar`'s, for `clock`
        days_off=int,
        fair_share=network.fair_share,
        free_amounts=bool(places["demand"].sum() > network.deliver),
        has_hubs=bool((~places["has_supply"] & ~places["is_aboard"])[stores].any()),
        is_under_way=network.is_under_way,
        start_minute=float(network.class_free_from.min()) if len(classes) else 0.0,
    )
    lots = records(
        len(network.lot_node),
        place=paths.places.index[network.lot_node],
        minute=network.lot_minute,
        kits=network.lot_kits,
    )
    return SearchData(
        constants=constants,
        fixed_values=network.fixed_values,
        places=places,
        sites=sites,
        stores=stores,
        neighbours=nearest_places(km, np.union1d(sites, stores), _MOST_NEIGHBOURS),
        near_stores=nearest_places(km, stores, len(stores)),
        classes=classes,
        lots=lots,
        legs=paths.legs,
        rests=paths.rests,
        tables=np.ascontiguousarray(tables[..., :-1].reshape(-1, tables.shape[-1] - 1)),
        quickest=tables[..., -1].flatten(),
        profiles=np.arange(math.prod(tables.shape[:3])).reshape(tables.shape[:3]),
        sizes=sizes,
    )


def _connect_last_places(network: FieldNetwork, paths: PathTables, places: Records, tables: Ints) -> None:
    """Set the legs of the places that are no nodes. Every search writes the same values."""
    every, first_aboard = np.arange(len(places)), paths.places.first_aboard
    has_stranded = bool(network.class_is_stranded.any())
    for legs, rests in ((paths.legs[table], paths.rests[table]) for table in tables):
        # Nobody can drive to a load that is aboard, so it is on the first trip of its own vehicles.
        for place in every[first_aboard : len(every) - has_stranded]:
            legs[every != place, place] = _NO_LEG
        if has_stranded:
            to_shelter = legs[every, places["shelter"]]
            to_shelter[to_shelter["km"] >= UNREACHABLE] = to_shelter[-1] = 0
            legs[:, -1], rests[:, -1] = to_shelter, rests[every, places["shelter"]]
            legs[-1, :-1] = _NO_LEG
    if has_stranded:
        places[["overnight", "ground"]][-1] = True, every[-1]


def _classes(network: FieldNetwork, paths: PathTables) -> Records:
    kind, places, party = network.class_type, paths.places, network.class_party
    return records(
        len(kind),
        count=network.class_count,
        home=np.where(network.class_is_stranded, len(places.nodes) - 1, places.index[network.class_home]),
        # Where its vehicles are first free, since when they are there, and from when they are free
        start=np.where(party == NO_PARTY, places.index[network.class_start], places.first_aboard + party),
        arrived=network.class_arrived,
        free_from=network.class_free_from,
        leave_from=network.class_leave_from,
        load=network.class_load,
        fullest=network.class_fullest,
        capacity=network.capacity[kind],
        speed_rank=np.searchsorted(paths.profiles[0].speeds, network.speed[kind], side="right") - 1,
        weight_rank=np.searchsorted(paths.profiles[0].weights, network.weight[kind]),
        fixed_cost=network.class_cost_fixed,
        km_cost=network.cost_per_km[kind],
        kit_km_cost=network.cost_per_kit_km[kind],
        stop_minutes=network.stop_minutes[kind],
        kit_minutes=network.minutes_per_kit[kind],
    )


def _places(network: FieldNetwork, paths: PathTables, classes: Records) -> Records:
    nodes = paths.places.nodes
    on_ground = np.arange(len(nodes)) < paths.places.first_aboard

    def summed(places: Ints, kits: Ints) -> Ints:
        return np.bincount(places, kits, len(nodes)).astype(np.int64)

    supply = network.supply[nodes] * on_ground + summed(classes["start"], classes["load"])
    may_keep = np.where(
        network.may_leave_stock & network.is_store, network.own_supply.sum(), network.own_supply
    )
    return records(
        len(nodes),
        supply=supply,
        early_supply=supply - summed(paths.places.index[network.lot_node], network.lot_kits),
        has_supply=on_ground & (network.own_supply[nodes] > 0),
        may_keep=may_keep[nodes] * on_ground
        + summed(classes["start"], classes["load"] * network.class_keeps_load),
        is_aboard=~on_ground,
        ground=paths.places.index[nodes],  # itself, or the place where the load aboard is
        demand=network.demand[nodes] * on_ground,
        received=network.received[nodes] * on_ground,
        share=network.share_per_kit[nodes] * on_ground,
        priority=network.priority[nodes],
        is_store=np.where(on_ground, network.is_store[nodes], supply > 0),
        overnight=network.overnight[nodes],
        shelter=paths.places.shelter,
        waiting_price=float,  # these two are those of `ServicePrices`, where service is priced
        drop_price=float,
        **dict.fromkeys(PER_KIT, float),  # roughly what it takes to bring one kit from another place
    )


def nearest_places(km: Floats, among: Ints, count: int) -> Ints:
    """Return, for each place, that many of these places in the order of the round trip to them."""
    round_trips = km[:, among] + km[among].T
    if count < len(among):
        nearest = np.argpartition(round_trips, count, axis=1)[:, :count]
        order = np.take_along_axis(nearest, np.take_along_axis(round_trips, nearest, 1).argsort(1), 1)
    else:
        order = round_trips.argsort(1, kind="stable")
    return np.ascontiguousarray(among[order])


def supply_estimates(stores: Ints, has_stock: Bools, classes: Records, tables: Ints, legs: Records) -> Floats:
    """Return each place's least minutes, cost and risks for one kit, by full trips from the stores.

    `tables` holds, by class, those of its largest team.
    """
    direct = np.full((len(PER_KIT), len(stores), legs.shape[1]), UNREACHABLE)
    for each, own in zip(classes, tables, strict=True):
        for table in set(own) if each["capacity"] else ():
            visited = legs[table, each["start"], stores]["km"] + legs[table, stores, each["home"]]["km"]
            out, back = legs[table, stores], legs[table][:, stores].T
            km, minutes = out["km"] + back["km"], out["minutes"] + back["minutes"] + 2 * each["stop_minutes"]
            per_kit = (
                minutes / each["capacity"] + 2 * each["kit_minutes"],
                km * each["km_cost"] / each["capacity"] + out["km"] * each["kit_km_cost"],
                out["risk"],
                out["loss"],
            )
            np.minimum(direct, per_kit, out=direct, where=(km + visited[:, None] < UNREACHABLE))
    direct[:, np.arange(len(stores)), stores] = UNREACHABLE
    least = np.full((len(PER_KIT), legs.shape[1]), UNREACHABLE)
    for _ in range(min(len(stores), 5)):  # each turn allows one more hub on the way
        at_store = np.where(has_stock, 0, least[:, stores])
        least = (at_store[:, :, None] + direct).min(axis=1, initial=UNREACHABLE)
    return least
