"""Two vehicle routing solvers as batch methods under the field rules: PyVRP and Alkaid.

    hybrid-relief compare X.vrp --objectives cost --methods hybrid,benchmarks.routing_peers:pyvrp --out batch

They fit instances with ample stock, and no driving hours, hubs or limits on roads. They use only the public
interface, as a researcher's own method would.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyvrp as vrp
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from sdvrp_py import solve_sdvrp

import hybrid_relief as hr

Progress = Callable[[float], None]

_UNITS = 1000  # PyVRP counts in whole numbers, so km and minutes become thousandths
_DEADLINE_ROUNDS = 12


class _Places(NamedTuple):
    """The stores and the sites of an instance, with the paths between them."""

    ids: list[str]  # the stores come first
    stores: int
    kits: list[int]  # by site
    path_lengths: np.ndarray  # [from, to], in km or minutes


def alkaid(
    instance: hr.Instance, *, objective: str, seconds: float, seed: int, workers: int, reference: hr.Reference
) -> hr.Plan:
    """Minimise the km of a split-delivery case with one store. Alkaid reports only its last solution."""
    places = _places(instance, lambda road: road.length)
    if objective != "cost" or places.stores > 1 or len(instance.vehicle_types) > 1:
        raise ValueError("Alkaid minimises only cost, with one store and one type of vehicle.")
    capacity, km = (
        _kits(instance, instance.vehicle_types[0].capacity),
        places.path_lengths.round().astype(int),
    )
    found = solve_sdvrp(capacity, places.kits, km.tolist(), random_seed=seed, time_limit=seconds)
    routes = [[(places.ids[site], kits * instance.kit) for site, kits in route] for route in found]
    return hr.plan_from_routes(instance, routes, share=True)


def pyvrp(
    instance: hr.Instance,
    *,
    objective: str,
    seconds: float,
    seed: int,
    workers: int,
    reference: hr.Reference,
    progress: Progress,
) -> hr.Plan | None:
    """Minimise the cost with PyVRP or, with one type of vehicle, the time."""
    if objective == "cost":
        return _least_cost(instance, seconds, seed, progress)
    if objective == "time" and len(instance.vehicle_types) == 1:
        return _least_time(instance, seconds, seed, progress)
    raise ValueError("PyVRP minimises only cost or, with one type of vehicle, time.")


def pyvrp_cost(file: str, seconds: float, seed: int) -> float:
    """PyVRP's least cost for a `.vrp` file with time windows, which it reads itself, or else infinity."""
    data = vrp.read(file, round_func="dimacs")  # in tenths, cut as ours are
    return vrp.solve(data, vrp.stop.MaxRuntime(seconds), seed, collect_stats=False).cost() / 10


def _least_cost(instance: hr.Instance, seconds: float, seed: int, progress: Progress) -> hr.Plan | None:
    places = _places(instance, lambda road: road.length)
    # Whole km are not scaled up, or PyVRP's penalties for overloading would be too weak beside them.
    units = 1 if np.allclose(places.path_lengths, places.path_lengths.round(), atol=1e-3) else _UNITS
    data = _pyvrp_data(instance, places, units)

    class Reporter(vrp.IteratedLocalSearchCallbacks):
        def on_best(self, best: vrp.Solution) -> None:
            if best.is_feasible():
                progress((best.distance_cost() + best.fixed_vehicle_cost()) / units * _least_rate(instance))

    params = vrp.SolveParams(vrp.IteratedLocalSearchParams(callbacks=Reporter()))
    result = vrp.solve(data, vrp.stop.MaxRuntime(seconds), seed, collect_stats=False, params=params)
    return _plan(instance, places, data, result.best, "km") if result.is_feasible() else None


def _least_time(instance: hr.Instance, seconds: float, seed: int, progress: Progress) -> hr.Plan | None:
    """Minimise the last unloading, for which PyVRP has no objective, by a search on a deadline."""
    speed, vehicles = instance.vehicle_types[0].speed, sum(group.count for group in instance.fleet)
    places = _places(instance, lambda road: 60 * road.length / min(road.speed, speed))
    best, latest, deadline, step = None, math.inf, 1e9, 0.0
    for _ in range(_DEADLINE_ROUNDS):
        data = _pyvrp_data(instance, places, _UNITS, deadline)
        start = best and vrp.Solution(data, [_copy_of(route, data) for route in best.routes()])
        stop = vrp.stop.MaxRuntime(seconds / _DEADLINE_ROUNDS)
        result = vrp.solve(data, stop, seed, collect_stats=False, initial_solution=start)
        if result.is_feasible():
            best, minutes = result.best, [route.duration() / _UNITS for route in result.best.routes()]
            latest, even = max(minutes), sum(minutes) / vehicles
            step = min(latest - 1.03 * even, step or math.inf) if latest > 1.06 * even else 0.005 * latest
            progress(latest)
        else:
            step /= 2
        deadline = min(deadline, latest) if best is None else latest - step
    return best and _plan(instance, places, data, best, "minutes")


def _places(instance: hr.Instance, length_of: Callable[[Any], float]) -> _Places:
    """The places and their paths. If less is delivered than is needed, the farthest sites go short."""
    index, arcs = {node.id: number for number, node in enumerate(instance.nodes)}, {}
    # Of parallel roads, the shortest comes last and so stays.
    for road in sorted((road for road in instance.roads if road.availability), key=length_of, reverse=True):
        ends = index[road.origin], index[road.destination]
        arcs |= dict.fromkeys([ends] if road.oneway else [ends, ends[::-1]], length_of(road))
    graph = csr_array((list(arcs.values()), np.array(list(arcs), np.int32).T), shape=(len(index),) * 2)
    stores, sites = [n for n in instance.nodes if n.supply], [n for n in instance.nodes if n.demand]
    nodes = [index[node.id] for node in (*stores, *sites)]
    paths = dijkstra(graph, indices=nodes)[:, nodes]
    kits = np.array([_kits(instance, site.demand) for site in sites])
    nearest_first, total = paths[: len(stores), len(stores) :].min(axis=0).argsort(), instance.to_deliver
    kits[nearest_first] = np.diff(np.minimum(kits[nearest_first].cumsum(), _kits(instance, total)), prepend=0)
    return _Places(
        [node.id for node in (*stores, *sites)], len(stores), kits.tolist(), np.minimum(paths, 1e6)
    )


def _kits(instance: hr.Instance, amount: float) -> int:
    return math.floor(round(amount / instance.kit, 6))


def _least_rate(instance: hr.Instance) -> float:
    """The least cost of a km. PyVRP counts all costs in km at this rate."""
    return min(kind.cost_per_km for kind in instance.vehicle_types) or 1


def _plan(instance: hr.Instance, places: _Places, data: Any, solution: Any, paths: str) -> hr.Plan:
    """A PyVRP solution as a plan."""

    def stop(activity: Any) -> str | tuple[str, float]:
        if activity.is_depot():
            return places.ids[activity.idx]
        client = data.client(activity.idx)
        return places.ids[client.location], client.delivery[0] * instance.kit

    routes = [[stop(each) for each in list(route)[:-1]] for route in solution.routes()]
    groups = [instance.fleet[int(data.vehicle_type(each.vehicle_type()).name)] for each in solution.routes()]
    vehicles = [(group.type, group.depot) for group in groups]
    return hr.plan_from_routes(instance, routes, vehicles=vehicles, share=True, paths=paths)


def _copy_of(route: Any, data: Any) -> Any:
    """The same route in another PyVRP problem."""
    activities = [vrp.Activity(each.type, each.idx) for each in list(route)[1:-1]]
    return vrp.Route(data, activities, route.vehicle_type())


def _pyvrp_data(instance: hr.Instance, places: _Places, units: int, deadline: float | None = None) -> Any:
    """The PyVRP problem. With a deadline the paths are in minutes, and routes end at their last site."""
    types, for_cost = instance.vehicle_types, deadline is None
    largest, stop_time = max(_kits(instance, kind.capacity) for kind in types), types[0].stop_minutes * _UNITS
    # A lone truck at a lone store stands for as many trucks as are needed, which PyVRP handles better.
    many_trucks = for_cost and places.stores == 1 and sum(group.count for group in instance.fleet) == 1
    # A piece's loading is timed with its unloading, which leaves each route's duration as it is.
    kit_time = 2 * types[0].handling_minutes * instance.kit * _UNITS
    clients = [
        vrp.Client(site, [piece], [], round(stop_time + piece * kit_time))
        for site, kits in enumerate(places.kits, places.stores)
        for piece in _pieces(kits, largest, (1, 0.2, 0.1, 0.05, 0.01) if many_trucks else (1,))
    ]
    stores, anywhere = list(range(places.stores)), len(places.ids)
    depots = [*(vrp.Depot(store, service_duration=round(stop_time)) for store in stores), vrp.Depot(anywhere)]
    scale, vehicles = units / _least_rate(instance), []
    for row, group in ((row, group) for row, group in enumerate(instance.fleet) if group.count):
        profile, kind = next((number, kind) for number, kind in enumerate(types) if kind.id == group.type)
        home, capacity = places.ids.index(group.depot), _kits(instance, kind.capacity)
        has_enough = for_cost and places.stores == 1 and group.count >= len(clients) and not kind.cost_fixed
        vehicles.append(
            vrp.VehicleType(
                2 * sum(places.kits) // capacity + 1 if many_trucks else group.count,
                [capacity],
                start_depot=home,
                end_depot=home if for_cost else places.stores,
                fixed_cost=round(scale * kind.cost_fixed) if for_cost and not many_trucks else 0,
                shift_duration=round((deadline or 1e9) * _UNITS),
                profile=profile,
                reload_depots=[] if many_trucks or has_enough else stores,
                name=str(row),
            )
        )
    factors = [scale * kind.cost_per_km if for_cost else units for kind in types]
    matrices = [np.pad(np.rint(places.path_lengths * each).astype(np.int64), (0, 1)) for each in factors]
    durations = [np.zeros_like(matrix) if for_cost else matrix for matrix in matrices]
    locations = [vrp.Location(0, 0) for _ in range(anywhere + 1)]
    return vrp.ProblemData(locations, clients, depots, vehicles, matrices, durations)


def _pieces(kits: int, capacity: int, shares: tuple[float, ...]) -> list[int]:
    """A need cut into pieces of these shares of a load, largest first, since PyVRP cannot split one."""
    pieces = []
    for size in (max(1, int(share * capacity)) for share in shares):
        pieces, kits = pieces + [size] * (kits // size), kits % size
    return pieces + [kits] * (kits > 0)
