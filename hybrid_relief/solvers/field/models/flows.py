"""The flows of vehicles and of aid, which every form of the relaxation has. See models/field.md."""

import math

import numpy as np

from hybrid_relief.solvers.field.bounds.access import access_of
from hybrid_relief.solvers.field.models.formulation import Formulation, sum_of
from hybrid_relief.solvers.mip.builder import IndexedRows, total


def add_flows(f: Formulation) -> None:
    """Add the variables and rows for trips, loads, stops and deliveries."""
    _add_amounts(f)
    add_trips(f)
    for rule in (
        total_delivery,
        delivery_needs_service,
        stock_balance,
        load_balance,
        count_arrivals,
        vehicle_balance,
        unloading_size,
    ):
        f.add_constraints(rule)
    if f.integer:
        f.add_constraints(vehicle_capacity)
    if f.graph.name != "stores":
        f.add_constraints(unloading_needs_arrival)
    if f.home_trips:
        f.add_constraints(home_balance)
    if f.data.counts("cost"):
        f.add_constraints(delivery_needs_vehicle)
    add_convoys(f)


def add_convoys(f: Formulation) -> None:
    """Add the convoy rules, if the graph and its whole vehicles can state them."""
    if f.integer and f.graph.arc is not None:
        arcs = np.unique(f.graph.arc[f.network.min_convoy[f.graph.arc] > 1]).tolist()
        f.convoys = f.add_variables("convoys", dict.fromkeys(arcs, math.inf), integer=True)
        f.add_constraints(convoy_size)


def _add_amounts(f: Formulation) -> None:
    network, graph = f.network, f.graph
    most = np.minimum(network.demand, network.deliver) * access_of(network).supplied
    sites = np.flatnonzero(network.share_per_kit).tolist()
    f.delivered = f.add_variables("delivered", {node: most[node] for node in sites}, integer=True)
    must_serve = f.data.least_delivery(*f.data.demand_sums()) > network.supply
    can_serve = [node for node in sites if most[node] > network.supply[node]]
    f.served = f.add_variables("served", dict.fromkeys(can_serve, 1), integer=True)
    for node, served in f.served.items():
        served.setlb(int(must_serve[node]))
    carries = network.capacity[graph.kind] > 0
    if graph.name == "stores":
        carries &= network.is_store[graph.tail]
    f.kits = f.add_variables("kits", dict.fromkeys(np.flatnonzero(carries).tolist(), math.inf))
    handling = [(kind, node) for kind, node in f.visits if f.capacity[kind]]
    loading = {visit: math.inf for visit in handling if network.is_store[visit[1]]}
    unloading = {visit: math.inf for visit in handling if visit in loading or network.demand[visit[1]]}
    f.loaded, f.unloaded = f.add_variables("loaded", loading), f.add_variables("unloaded", unloading)
    f.unloadings = f.add_variables("unloadings", unloading, integer=f.integer)


def add_trips(f: Formulation) -> None:
    """Add the variables for the vehicles and their trips."""
    every_link = dict.fromkeys(range(len(f.graph)), math.inf)
    counts = f.network.class_count
    fleet = {member: counts[member] for visit in f.visits for member in f.classes_at.get(visit, ())}
    f.starting = f.add_variables("starting", fleet, integer=True)
    f.arrivals = f.add_variables("arrivals", dict.fromkeys(f.visits, math.inf), integer=f.integer)
    if f.integer:
        f.trips = f.add_variables("trips", every_link, integer=True)
    else:
        # Counting full and empty trips apart saves a row for each link, and most of the solver's time.
        empty = f.add_variables("empty_trips", every_link)
        f.trips = empty | {
            link: empty[link] + kits / f.capacity[f.kind[link]] for link, kits in f.kits.items()
        }
    if f.data.counts("time"):
        f.home_trips = f.add_variables("home_trips", every_link, integer=f.integer)
        last_stops = [visit for visit in f.visits if visit in f.unloaded or visit in f.classes_at]
        f.finishing = f.add_variables("finishing", dict.fromkeys(last_stops, math.inf))


def total_delivery(f: Formulation) -> IndexedRows:
    """The deliveries add up to the amount to deliver (R7)."""
    yield None, total(f.delivered.values()) == f.network.deliver


def delivery_needs_service(f: Formulation) -> IndexedRows:
    """A site gets more than its own supply only if it is served."""
    for node, served in f.served.items():
        own, delivered = int(f.network.supply[node]), f.delivered[node]
        yield f.node_ids[node], delivered <= own + (delivered.ub - own) * served


def stock_balance(f: Formulation) -> IndexedRows:
    """What a node delivers and sends on, beyond what it receives, comes from its own supply (R7)."""
    kinds, supply = range(len(f.capacity)), f.network.supply
    for node in np.flatnonzero(f.network.is_store | (f.network.share_per_kit > 0)).tolist():
        visits = [(kind, node) for kind in kinds]
        drawn = f.delivered.get(node, 0) + sum_of(f.loaded, visits) - sum_of(f.unloaded, visits)
        if not isinstance(drawn, int):
            yield f.node_ids[node], (0, drawn, int(supply[node])) if supply[node] else drawn == 0


def load_balance(f: Formulation) -> IndexedRows:
    """A type's load changes only by loading at a store, and by unloading there or at a site (F3)."""
    for visit in f.visits:
        arriving = sum_of(f.kits, f.entering[visit]) + f.loaded.get(visit, 0)
        yield f.visit_id(visit), arriving == sum_of(f.kits, f.leaving[visit]) + f.unloaded.get(visit, 0)


def vehicle_capacity(f: Formulation) -> IndexedRows:
    """The kits on a link fit the vehicles that drive it (R5)."""
    for link, kits in f.kits.items():
        yield f.link_ids[link], kits <= f.capacity[f.kind[link]] * f.trips[link]


def count_arrivals(f: Formulation) -> IndexedRows:
    """A type's arrivals at a node are its trips into it."""
    for visit, arrivals in f.arrivals.items():
        yield f.visit_id(visit), arrivals == sum_of(f.trips, f.entering[visit])


def vehicle_balance(f: Formulation) -> IndexedRows:
    """A vehicle that arrives or sets out drives on, unless it has unloaded for the last time (R1, F2)."""
    for visit, arrivals in f.arrivals.items():
        leaving = sum_of(f.trips, f.leaving[visit])
        if f.home_trips:
            yield f.visit_id(visit), arrivals + f.starting_at(visit) == leaving + f.finishing.get(visit, 0)
        else:
            yield f.visit_id(visit), arrivals == leaving


def home_balance(f: Formulation) -> IndexedRows:
    """After its last unloading a vehicle drives home, and each depot gets back as many as it sent (F2)."""
    for visit in f.visits:
        arriving = sum_of(f.home_trips, f.entering[visit]) + f.finishing.get(visit, 0)
        yield f.visit_id(visit), arriving == sum_of(f.home_trips, f.leaving[visit]) + f.starting_at(visit)


def unloading_size(f: Formulation) -> IndexedRows:
    """One unloading moves no more than a vehicle holds, nor more than a site that is no store demands."""
    for (kind, node), unloaded in f.unloaded.items():
        most = (
            f.capacity[kind]
            if f.network.is_store[node]
            else min(f.capacity[kind], int(f.network.demand[node]))
        )
        yield f.visit_id((kind, node)), unloaded <= most * f.unloadings[kind, node]


def unloading_needs_arrival(f: Formulation) -> IndexedRows:
    """A vehicle unloads at most once for each arrival."""
    for visit, unloadings in f.unloadings.items():
        yield f.visit_id(visit), unloadings <= f.arrivals[visit]


def delivery_needs_vehicle(f: Formulation) -> IndexedRows:
    """A type with a fixed cost leaves aid at a node only if one of its vehicles is used."""
    used = [f.vehicles_used(kind) for kind in range(len(f.capacity))]
    for (kind, node), unloaded in f.unloaded.items():
        if f.network.cost_fixed[kind] and not f.network.is_store[node]:
            yield f.visit_id((kind, node)), unloaded <= int(f.network.demand[node]) * used[kind]


def convoy_size(f: Formulation) -> IndexedRows:
    """Each convoy has at least the road's least number of vehicles, and no more than can get there (F5)."""
    links, fleet = f.links_by_arc(), access_of(f.network).fleet
    for arc, convoys in f.convoys.items():
        vehicles = total(map(f.all_trips, links[arc]))
        yield ("least", *f.arc_id(arc)), vehicles >= int(f.network.min_convoy[arc]) * convoys
        for link in links[arc]:
            yield ("most", *f.link_ids[link]), f.all_trips(link) <= int(fleet[f.kind[link], arc]) * convoys
