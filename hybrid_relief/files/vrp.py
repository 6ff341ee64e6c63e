"""Reads routing benchmarks in the VRPLIB format: a `.vrp` file, and the best known cost in its `.sol`.

Nodes are numbered from 0, as solution files number them, and every two are joined by a road.
"""

import math
import sys
from collections.abc import Iterator
from itertools import groupby
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from vrplib.parse import parse_solution, parse_vrplib
from vrplib.parse.parse_distances import parse_distances

from hybrid_relief.files.storage import PathLike, line_place, read_text
from hybrid_relief.problem.errors import InputError, Problem, error_at, is_within, warn
from hybrid_relief.problem.limits import MOST_ROWS, MOST_VEHICLES
from hybrid_relief.problem.schema import LARGEST_NUMBER
from hybrid_relief.problem.units import Floats

Fields = dict[str, Any]  # specifications and sections by name, as `vrplib` gives them

_READ = {"name", "type", "dimension", "edge_weight_type", "edge_weight_format", "edge_weight", "node_coord"}
_READ |= {"demand", "depot", "vehicles", "capacity", "vehicles_unit_distance_cost", "vehicles_fixed_cost"}
_TIMED = {"time_window", "service_time", "release_time"}
_READ |= {*_TIMED, "vehicles_reload_depot"}
_COSMETIC = {"comment", "display_data_type", "display_data", "node_coord_type"}
_CHOICES = {
    "type": ("CVRP", "ACVRP", "HFVRP", "VRPTW", "CVRPTW", "MTVRPTW", "MTVRPTWR"),
    "edge_weight_type": ("EUC_2D", "CEIL_2D", "FLOOR_2D", "EXACT_2D", "EXPLICIT"),
    "edge_weight_format": ("FULL_MATRIX", "LOWER_ROW", "FUNCTION"),
}
_MOST_ROADS = MOST_ROWS["field"]["roads"]
_SPEED = 60  # so that a km takes a minute
_LEAST_KM = 1e-6  # a road needs a length, even between two customers at one point
_DIFFERENCES = (
    "A routing benchmark under field rules. Unlike there, a delivery may be split, a vehicle may make "
    "several trips for one fixed cost, and it may pass through other sites where that is shorter. "
    "So a plan can cost less than the published best."
)
_WINDOWS_BEND = " A time window's end is a due time, so only a plan that is not late solves the benchmark."


class _Vehicle(NamedTuple):
    """A vehicle, with its costs in the unit of the published objective."""

    capacity: float
    cost_per_km: float
    cost_fixed: float


class _Times(NamedTuple):
    """The minutes of each node."""

    service: Floats
    release: Floats  # from which its goods can leave the depot
    earliest: Floats  # at which its service can start
    latest: Floats


class _Benchmark(NamedTuple):
    """The checked content of a file."""

    name: str
    depot: int
    demand: Floats
    km: Floats  # [from, to]
    vehicles: list[_Vehicle]
    times: _Times | None
    may_reload: bool


def is_vrp(path: PathLike) -> bool:
    """Return whether a path names a VRPLIB instance."""
    return Path(path).suffix.lower() == ".vrp"


def read_vrp(path: PathLike) -> dict[str, Any]:
    """Return the data of a field instance whose cost is the file's published objective. Raises InputError."""
    name, depot, demand, km, vehicles, times, may_reload = _read_benchmark(path)
    is_limited = len(vehicles) < len(demand) - 1 and not may_reload
    if any(vehicle.cost_fixed for vehicle in vehicles) or is_limited:
        cause = "a vehicle may make several trips here, so a limited fleet or a fixed cost weighs less"
        warn(Problem(path, f"{cause} than in the benchmark. Do not compare costs with published ones."))
    types = {kind: f"type{number}" for number, kind in enumerate(dict.fromkeys(vehicles), 1)}
    return {
        **{"format": 2, "rules": "field", "name": name, "description": _DIFFERENCES},
        **{"aid_unit": "units", "roads": list(_roads(path, km))},
        **(_dated_cargo(depot, demand, times) if times else _cargo(depot, demand)),
        "vehicle_types": [{"id": types[kind], "speed": _SPEED, **kind._asdict()} for kind in types],
        "fleet": [
            {"type": types[kind], "depot": str(depot), "count": len(list(alike))}
            for kind, alike in groupby(vehicles)
        ],
    }


def _cargo(depot: int, demand: Floats) -> dict[str, Any]:
    nodes = [{"id": str(node), "demand": amount} for node, amount in enumerate(demand.tolist())]
    nodes[depot]["supply"] = total = float(demand.sum())
    return {"deliver": total, "nodes": nodes}


def _dated_cargo(depot: int, demand: Floats, times: _Times) -> dict[str, Any]:
    """Return an item for the goods of each release time, and a need with its dates for each customer."""
    lots, needs = dict[str, dict[str, Any]](), []
    for node in np.flatnonzero(demand).tolist():
        units, release = int(demand[node]), float(max(times.release[node], times.earliest[depot]))
        item, due = f"from-{release:.15g}", float(times.latest[node] + times.service[node])
        lot = lots.setdefault(item, {"node": str(depot), "item": item, "amount": 0, "from": release})
        lot["amount"] += units
        dates = {"earliest": float(times.earliest[node]), "due": due if due < math.inf else None}
        needs.append({"id": str(node), "node": str(node), "item": item, "amount": units, **dates})
    return {
        **{"format": 3, "description": _DIFFERENCES + _WINDOWS_BEND, "needs": needs},
        "nodes": [
            {"id": str(node), "stop_minutes": each} for node, each in enumerate(times.service.tolist())
        ],
        "items": [{"id": item, "weight": 1, "deliver": lot["amount"]} for item, lot in lots.items()],
        "stock": list(lots.values()),
    }


def best_known(path: PathLike) -> dict[str, float]:
    """Return {"cost": value} from the `.sol` file beside a `.vrp` file, or else {}.

    Raises InputError if it is damaged, and gives {} with a warning if its routes have another cost here.
    """
    beside = (Path(path).with_suffix(suffix) for suffix in (".sol", ".SOL") if is_vrp(path))
    if not (file := next(filter(Path.is_file, beside), None)):
        return {}
    text = read_text(file).replace("\t", " ")  # `vrplib` splits a solution at spaces alone
    _, depot, _, km, vehicles, times, _ = _read_benchmark(path)
    try:
        solution: Fields = parse_solution(text)
        routes = zip(solution["routes"], vehicles, strict=False)
        driven = sum(
            vehicle.cost_fixed + vehicle.cost_per_km * km[[depot, *route], [*route, depot]].sum()
            for route, vehicle in routes
            if route
        )
    except (ValueError, IndexError):
        raise error_at(file, "has a route that is not a list of customers. Correct or remove it.") from None
    if not is_within(cost := solution.get("cost", ""), Real, 0, sys.float_info.max):
        raise error_at(file, "states no cost. Add a line such as `Cost 784`, or remove the file.")
    if times and math.isclose(10 * driven, cost, rel_tol=1e-5):  # some collections publish tenths
        return {"cost": cost / 10}
    if driven and not math.isclose(driven, cost, rel_tol=1e-5):
        cause = f"states a cost of {cost:,.10g}, but its routes cost {driven:,.10g}"
        warn(Problem(file, f"{cause}, so it is not used. For another rounding, give EXPLICIT distances."))
        return {}
    return {"cost": float(cost)}


def _read_benchmark(path: PathLike) -> _Benchmark:
    fields = _read_fields(path)
    size = _count(path, fields, "dimension", 2)
    _require_few_roads(path, size * (size - 1) // 2)
    depot, demand = _numbers(path, fields, "depot"), _numbers(path, fields, "demand", size)
    if len(depot) != 1 or depot[0] not in range(size):
        raise error_at(path, f"DEPOT_SECTION must name one node from 1 to {size}. Give a single depot.")
    if len(odd := np.flatnonzero((demand % 1 > 0) | ((demand == 0) != (np.arange(size) == depot[0])))):
        cause = f"DEMAND_SECTION gives node {odd[0] + 1} a demand of {demand[odd[0]]:g}"
        raise error_at(path, f"{cause}. Give the depot 0, and each customer a whole number above 0.")
    km, scale = _distances(path, fields, size)
    name = str(fields.get("name", "")) or Path(path).stem
    home, vehicles = int(depot[0]), _vehicles(path, fields, size - 1, scale)
    times = _times(path, fields, home, km) if _TIMED & fields.keys() else None
    may_reload = "vehicles_reload_depot" in fields
    if may_reload and (_numbers(path, fields, "vehicles_reload_depot", len(vehicles)) != home + 1).any():
        raise error_at(path, f"VEHICLES_RELOAD_DEPOT_SECTION names another node. Give the depot, {home + 1}.")
    return _Benchmark(name, home, demand, km, vehicles, times, may_reload)


def _times(path: PathLike, fields: Fields, depot: int, km: Floats) -> _Times:
    """Return the file's times, unless the depot has one that no rule can hold."""
    size, given = len(km), {"service_time": 0, "release_time": 0} | fields
    for name in ("service_time", "release_time"):
        if np.isscalar(given[name]):  # a specification holds for every customer
            given[name] = [0 if node == depot else given[name] for node in range(size)]
    service, release = (_numbers(path, given, name, size) for name in ("service_time", "release_time"))
    if service[depot]:
        raise error_at(
            path, "SERVICE_TIME_SECTION gives the depot a time, which is not supported. Give it 0."
        )
    if "time_window" not in fields:
        return _Times(service, release, np.zeros(size), np.full(size, math.inf))
    earliest, latest = _numbers(path, fields, "time_window", size, 2).T
    if len(odd := np.flatnonzero(latest < earliest)):
        raise error_at(path, f"TIME_WINDOW_SECTION ends before it starts at node {odd[0] + 1}. Swap the two.")
    # No rule sets a time to be home by, so the customers' windows must imply the depot's.
    home = np.where(np.arange(size) == depot, 0, latest + service + km[:, depot])
    if home.max() > latest[depot] + _LEAST_KM:
        cause = f"closes the depot at {latest[depot]:g}, but a vehicle from node {home.argmax() + 1} may need"
        remedy = "A time to be home by is not supported: end that node's window earlier."
        raise error_at(path, f"TIME_WINDOW_SECTION {cause} until {home.max():g}. {remedy}")
    return _Times(service, release, earliest, latest)


def _read_fields(path: PathLike) -> Fields:
    """Return what a file holds, unless some of it would change the problem in a way that no rule can."""
    text = read_text(path)
    _require_sound_lines(path, text)
    try:
        fields: Fields = parse_vrplib(text, compute_edge_weights=False)
    except (ValueError, RuntimeError, TypeError) as error:
        formats = "An EDGE_WEIGHT_SECTION must be a whole EXPLICIT FULL_MATRIX or LOWER_ROW."
        remedy = formats if "EDGE_WEIGHT_SECTION" in text else "Check its specifications and sections."
        raise error_at(path, f"is not valid VRPLIB ({str(error)[:80].rstrip('.')}). {remedy}") from None
    problems = [
        f"{name.upper()} is not supported, and ignoring it would change the problem. "
        "Use a file with only distances, demands, times, capacities and vehicle costs."
        for name in fields
        if name not in _READ | _COSMETIC
    ]
    problems += [
        f"{name.upper()} {fields[name]} is not supported. Use one of: {', '.join(choices)}."
        for name, choices in _CHOICES.items()
        if name in fields and str(fields[name]) not in choices
    ]
    if problems:
        raise InputError(Problem(path, problem) for problem in problems)
    return fields


def _require_sound_lines(path: PathLike, text: str) -> None:
    """Refuse what `vrplib` would misread: it keeps the last of two like lines, and drops rows' numbers."""
    seen, section, rows = set(), "", 0
    for number, line in enumerate(text.splitlines(), 1):
        first, *_ = line.replace(":", " ").split() or ["#"]
        if first == "EOF":
            return
        if first.startswith("#") or first.upper() == "COMMENT":
            continue
        if ":" in line or "_SECTION" in line:
            if first.upper() in seen:
                raise error_at(line_place(path, number), f"{first} is given twice. Keep one.")
            seen.add(first.upper())
            section, rows = first if "_SECTION" in line else "", 0
        elif section not in ("", "DEPOT_SECTION", "EDGE_WEIGHT_SECTION") and first != str(rows := rows + 1):
            cause = f"starts with {first[:20]!r} where row {rows} of {section} is due"
            raise error_at(line_place(path, number), f"{cause}. Number the rows in order, from 1.")


def _given(path: PathLike, fields: Fields, name: str) -> Any:
    if name not in fields:
        is_section = name in ("depot", "demand", "node_coord", "edge_weight")
        raise error_at(path, f"{name.upper()}{'_SECTION' * is_section} is missing. Add it.")
    return fields[name]


def _count(path: PathLike, fields: Fields, name: str, least: int, most: float = math.inf) -> int:
    if not is_within(value := _given(path, fields, name), int, least, most):
        span = f"from {least} up" if most == math.inf else f"from {least} to {most:,}"
        raise error_at(path, f"{name.upper()} is not a whole number {span}. Give one.")
    return int(value)


def _numbers(path: PathLike, fields: Fields, name: str, *shape: int, least: float = 0) -> Floats:
    """Return a section as an array of this shape, or of any length if none is given."""
    given, shape = _given(path, fields, name), shape or (-1,)
    try:
        values = np.asarray(given, dtype=float)
        is_flat = name == "edge_weight" or shape == (-1,)  # these wrap over lines freely
        values = values.reshape(shape) if is_flat else values
        if (is_flat or values.shape == shape) and ((values >= least) & (values <= LARGEST_NUMBER)).all():
            return values
    except (ValueError, OverflowError):
        pass
    count = " by ".join(f"{each:,}" for each in shape if each > 0)
    wanted = f"{count} numbers{', none negative' * (least == 0)}".strip()
    raise error_at(path, f"{name.upper()} must hold {wanted}. Look for a missing or mistyped value.")


def _distances(path: PathLike, fields: Fields, size: int) -> tuple[Floats, int]:
    """Return the km between nodes, and how many of the published objective's units a km has."""
    kind = _given(path, fields, "edge_weight_type")
    if kind == "EXPLICIT":
        return _numbers(path, fields, "edge_weight", size, size), 1
    # TSPLIB rounds EUC_2D to whole numbers, but the mixed-fleet collection publishes costs in thousandths.
    if kind == "EUC_2D" and fields.get("type") == "HFVRP":
        kind = "EXACT_2D"
    points = _numbers(path, fields, "node_coord", size, 2, least=-LARGEST_NUMBER)
    with np.errstate(invalid="ignore"):  # the square of a distance of 0 can come out just below it
        weights = np.nan_to_num(parse_distances([], kind, node_coord=points))
    if kind == "EUC_2D" and "time_window" in fields:  # cut to one decimal, as their optima are published
        return np.floor(10 * weights + 1e-9) / 10, 1
    scale = 1000 if kind == "EXACT_2D" else 1
    return np.floor(weights + 0.5) / scale, scale


def _vehicles(path: PathLike, fields: Fields, customers: int, scale: int) -> list[_Vehicle]:
    """Return the vehicles in the file's order. An unlimited fleet has one for each customer."""
    count = _count(path, fields, "vehicles", 1, MOST_VEHICLES) if "vehicles" in fields else customers
    given, columns = {"vehicles_unit_distance_cost": 1, "vehicles_fixed_cost": 0} | fields, []
    for name in ("capacity", "vehicles_unit_distance_cost", "vehicles_fixed_cost"):
        if np.isscalar(given.get(name)):  # a specification holds for every vehicle
            given[name] = [given[name]] * count
        columns.append(_numbers(path, given, name, count).tolist())
    return [
        _Vehicle(size, scale * per_km, scale * fixed) for size, per_km, fixed in zip(*columns, strict=True)
    ]


def _roads(path: PathLike, km: Floats) -> Iterator[dict[str, Any]]:
    """Yield a road between every two nodes, or one each way where the two ways differ."""
    oneway, lengths = km != km.T, np.maximum(km, _LEAST_KM).tolist()
    pairs = np.argwhere(oneway | ~np.tri(len(km), dtype=bool)).tolist()
    _require_few_roads(path, len(pairs))
    for a, b in pairs:
        road = {"id": f"{a}-{b}", "from": str(a), "to": str(b), "length": lengths[a][b], "speed": _SPEED}
        yield road | {"oneway": True} if oneway[a, b] else road


def _require_few_roads(path: PathLike, count: int) -> None:
    if count > _MOST_ROADS:
        nodes = (1 + math.isqrt(1 + 8 * _MOST_ROADS)) // 2
        cause = f"needs {count:,} roads to join every two nodes, past the limit of {_MOST_ROADS:,}"
        raise error_at(path, f"{cause}. Use a file of at most {nodes} nodes, or fewer if it is asymmetric.")
