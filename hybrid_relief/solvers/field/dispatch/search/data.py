"""The constant arrays of one search: an operation, with the tables of legs that suit its objective."""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.roads.dijkstra import UNREACHABLE
from hybrid_relief.solvers.field.dispatch.operation import NEVER, Operation
from hybrid_relief.solvers.field.paths import PathTables
from hybrid_relief.solvers.field.search.problem import PER_KIT, nearest_places, supply_estimates, tables_for

_MOST_NEIGHBOURS, _MOST_LOADS = 100, 60_000
NO_SIZE = 10**9  # fills a row of `sizes`


class DispatchData(NamedTuple):
    """The arrays that a search only reads. `Operation` describes the needs and the lots."""

    constants: Records  # one record
    fixed_values: Floats  # by criterion: what the fixed part of the plan comes to
    places: Records
    bays: Records
    bookings: Records
    stores: Records
    needs: Records
    needs_by_item: Ints  # the sites' needs, from `first_need[item]` on
    first_need: Ints
    bundles: Records
    lots: Records
    first_lot: Ints
    estimates: Records  # [item, place]: roughly what it takes to bring one kit there
    neighbours: Ints  # [place, rank]: the nearest places
    near_stores: Ints  # [place, rank]: all stores, nearest first
    classes: Records
    legs: Records  # [table, from, to]
    rests: Floats  # [table, from, to, number]
    tables: Ints  # [profile, metric]; the last is the one to fall back to where dusk would catch a team
    profiles: Ints  # [mode, speed rank, weight rank, size rank]
    sizes: Ints  # [mode, rank]: the team sizes of the profiles


def choose_tables(operation: Operation, paths: PathTables, objective: Objective) -> tuple[Ints, Ints]:
    """Return the team sizes by mode, and the tables by mode, speed, weight, size and metric."""
    # A minute may make a delivery late, or cost a day's hire.
    also = ["time"] * bool((operation.needs["due"] < NEVER).any() or operation.classes["day_cost"].any())
    chosen = {mode: tables_for(paths, objective, mode, also) for mode in paths.profiles}
    shape = np.max([tables.shape for _, tables in chosen.values()], axis=0)
    sizes = np.full((max(chosen) + 1, shape[2]), NO_SIZE)
    tables = np.full((len(sizes), *shape), next(iter(chosen.values()))[1].flat[0])
    for mode, (own_sizes, own) in chosen.items():
        sizes[mode, : len(own_sizes)] = own_sizes
        tables[mode] = np.pad(own, [(0, more) for more in shape - own.shape], mode="edge")
    return sizes, tables


def build_data(operation: Operation, paths: PathTables, sizes: Ints, tables: Ints) -> DispatchData:
    """Return the arrays for a search over these tables, which must be filled."""
    classes, needs, count = _ranked(operation, paths), operation.needs, len(operation.places)
    largest = tables[classes["mode"], classes["speed_rank"], classes["weight_rank"], -1]
    # The lightest and largest team of a mode, at the highest speed, can take every road that any can.
    km = np.min(
        [paths.legs[tables[mode, -1, 0, -1, 0], :count, :count]["km"] for mode in paths.profiles], axis=0
    )
    items = needs["item"][: len(operation.need_ids)]
    by_item, stores = np.argsort(items, kind="stable"), operation.store_places
    aboard = [classes["start"][team[0][0]] for team in operation.under_way]
    return DispatchData(
        constants=_constants(operation),
        fixed_values=operation.network.fixed_values,
        places=operation.places.copy(),
        bays=operation.bays,
        bookings=operation.bookings,
        stores=records(len(stores) + len(aboard), place=np.array([*stores, *aboard], dtype=np.int64)),
        needs=needs,
        needs_by_item=by_item,
        first_need=np.searchsorted(items[by_item], np.arange(len(operation.item_of) + 1)),
        bundles=operation.bundles,
        lots=operation.lots,
        first_lot=operation.first_lot,
        estimates=_estimates(operation, classes, largest, paths.legs),
        neighbours=nearest_places(km, np.arange(count), _MOST_NEIGHBOURS),
        near_stores=operation.places["store"][nearest_places(km, stores, len(stores))],
        classes=classes,
        legs=paths.legs,
        rests=paths.rests,
        tables=np.ascontiguousarray(tables.reshape(-1, tables.shape[-1])),
        profiles=np.arange(math.prod(tables.shape[:4])).reshape(tables.shape[:4]),
        sizes=sizes,
    )


def _ranked(operation: Operation, paths: PathTables) -> Records:
    """Return the classes, with the ranks of their speeds and weights among their modes' profiles."""
    classes, network = operation.classes.copy(), operation.network
    for each, kind in zip(classes, network.class_type, strict=True):
        offered = paths.profiles[each["mode"]]
        each["speed_rank"] = np.searchsorted(offered.speeds, network.speed[kind], side="right") - 1
        each["weight_rank"] = np.searchsorted(offered.weights, network.weight[kind])
    return classes


def _estimates(operation: Operation, classes: Records, tables: Ints, legs: Records) -> Records:
    stores, lots = operation.store_places, operation.lots[operation.lots["units"] > 0]
    has_stock = np.zeros((len(operation.item_of), len(stores) + len(operation.under_way)), dtype=bool)
    has_stock[lots["item"], lots["store"]] = True
    # What is aboard counts as in stock at every store.
    has_stock = has_stock[:, : len(stores)] | has_stock[:, len(stores) :].any(axis=1, keepdims=True)
    patterns, pattern_of = np.unique(has_stock, axis=0, return_inverse=True)
    found = np.array([supply_estimates(stores, each, classes, tables, legs) for each in patterns])
    found = np.minimum(found[pattern_of.ravel()], UNREACHABLE)
    columns = {name: found[:, number].ravel() for number, name in enumerate(PER_KIT)}
    return records(found[:, 0].size, **columns).reshape(len(has_stock), -1)


def _most_visits(operation: Operation) -> int:
    """Return the stops of a plan whose loads are as small as any vehicle or opening hours make them."""
    classes, places, needs = operation.classes, operation.places, operation.needs
    minutes = (places["open_minutes"] - places["stop_minutes"])[:, None] - classes["stop_minutes"]
    handled = (minutes / classes["kit_minutes"].clip(1e-9)).min(initial=math.inf, where=minutes > 0)
    by_hours = needs["most"] @ (needs["weight"] / np.maximum(needs["weight"], handled))
    # Whole units may leave nearly half of a vehicle empty.
    return min(int(2 * max(operation.loads(np.min), by_hours)), _MOST_LOADS) + operation.site_bundles


def _constants(operation: Operation) -> Records:
    calendar, classes, places = operation.calendar, operation.classes, operation.places
    needs, lots = operation.needs[: len(operation.need_ids)], operation.lots
    wanted = np.bincount(needs["item"], needs["most"], len(operation.item_of))
    # A plan seldom ends before the lots that it needs have come, or before every need has opened.
    begins = [operation.now, needs["earliest"].max()]
    for item, units in enumerate(operation.to_deliver):
        own = np.sort(lots[lots["item"] == item][["minute", "units"]], order="minute")
        begins += own["minute"][own["units"].cumsum() - own["units"] < units][-1:].tolist()
    weights = np.bincount(needs["bundle"], needs["most"] * needs["weight"])
    return records(
        1,
        hours=float(calendar.hours),
        offset=float(calendar.offset),
        days_off=calendar.days_off,
        now=float(operation.now),
        start_minute=float(max(begins)),
        kit=float(operation.instance.kit),
        items=len(operation.item_of),
        stores=len(operation.store_places),  # the others are loads aboard
        first_transfer=len(needs),  # among the needs
        first_return=len(needs) + operation.transfer_count,
        first_transfer_lot=len(lots) - operation.transfer_count,
        teams_under_way=len(operation.under_way),
        free_amounts=bool((wanted > operation.to_deliver).any()),
        has_hubs=bool(places["is_hub"].any()),
        has_dues=bool((needs["due"] < NEVER).any()),
        has_hire=bool(classes["day_cost"].any()),
        has_days=bool(calendar.first_day or calendar.hours < math.inf or classes["day_cost"].any()),
        is_two_way=not any(road.oneway for road in operation.instance.roads),
        has_convoys=bool((operation.network.min_convoy > 1).any()),
        largest_load=float(classes["capacity"].max(initial=0)),
        usual_weight=float(
            min(weights[weights > 0].mean() if weights.any() else 1, classes["capacity"].max(initial=0) or 1)
        ),
        visits=min(int(operation.loads(np.min)), _MOST_LOADS) + operation.site_bundles,
        most_visits=_most_visits(operation),
    )
