"""Reduces the imported links to the roads of an instance, in the way that suits its rule set."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count, product
from operator import attrgetter
from typing import Any

import networkx as nx

from hybrid_relief.files.import_log import FileLog, ImportLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.vehicle_defaults import field_defaults
from hybrid_relief.importing.incidents import Incident, add_incident_risk
from hybrid_relief.importing.modes import AIR
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import NodeKey, RoadLink, Waypoint, join_links, split_evenly
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem import limits
from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.errors import InputError

Vehicles = Mapping[str, Any]  # the tables `vehicle_types` and `fleet`
_Arcs = defaultdict[NodeKey, list[tuple[float, NodeKey, RoadLink]]]  # each arc's cost, other end and link

_MAX_PROBABILITY = 0.95  # at 1, a road would be closed or every convoy lost
_NEAREST_SITES = 3
_CLOSE_WEAK_ROADS = "closing roads that some vehicles are too heavy for"
_LONGEST_SHARE_OF_DAY = 0.25
_MOST_PARTS = 100  # more means that a length or a speed is in the wrong unit
# Links are joined only if they agree in these, so that a weak bridge stays a road of its own.
_kind_of_road = attrgetter("oneway", "closed", "ferry", "shown_name", "min_convoy", "max_weight", "mode")
_COSTS: dict[str, Callable[[RoadLink], float]] = {
    "fastest": lambda link: link.hours,
    "shortest": lambda link: link.km,
    "safest": lambda link: link.loss + link.assault + 1e-6 * link.km,
}


def reduce_network(
    links: list[RoadLink],
    sites: list[Site],
    vehicles: Vehicles,
    incidents: list[Incident],
    options: ImportOptions,
    log: ImportLog,
) -> tuple[list[RoadLink], ImportOptions]:
    """Return the simplified links with incident risk added, and the options that were applied.

    A network that is too large for the paper's rules is cut down to corridors, and the returned options say
    so. One that is too large for field rules raises InputError.
    """
    log.progress("Simplifying the roads", 0, 0)
    ids: set[NodeKey] = {site.id for site in sites}
    links = simplify(links, ids)
    # Junctions are about two for every three roads, so the paper's limit on nodes is met first.
    if options.rules == "paper" and len(links) > 1.3 * limits.MOST_ROWS["paper"]["nodes"]:
        options = replace(options, corridors=True)
    if not options.corridors and len(links) > (most := limits.MOST_ROWS["field"]["roads"]):
        cause = f"roads: the network has {len(links):,} roads, past the limit of {most:,}."
        raise InputError([f"{cause} Clip the map to your area, or give --corridors."])
    if incidents:
        own_log = next(file for file in log.files if file.role == "incidents")
        links = add_incident_risk(links, sites, incidents, options, own_log)
    if options.corridors:
        links = simplify(_corridors(links, sites, vehicles, options.overnight or ""), ids)
    day_minutes = driving_minutes(options.day_start, options.day_end) or math.inf
    slowest_last = sorted(vehicles["vehicle_types"], key=lambda kind: -kind["speed"])
    speeds = {kind["mode"]: kind["speed"] for kind in slowest_last}
    return list(_split_where_needed(links, day_minutes, speeds)), options


def simplify(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    """Return the links that lie on some simple path between two sites, with their chains contracted."""
    graph, hub = nx.Graph((link.tail, link.head) for link in links), object()
    # With an extra node joined to every site, those links are the ones on a cycle through it.
    graph.add_edges_from((hub, site) for site in sites)
    kept = set[NodeKey]().union(*(part for part in nx.biconnected_components(graph) if hub in part))
    links = [link for link in links if link.tail != link.head and link.tail in kept and link.head in kept]
    return _contract_chains(links, sites)


def _contract_chains(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    """Return the links with each chain through nodes of degree two joined into one link."""
    incident_links = defaultdict(list)
    for link in links:
        incident_links[link.tail].append(link)
        incident_links[link.head].append(link)

    def is_pass_through(node: NodeKey) -> bool:
        """Return whether the node is no site, and only joins two links that can become one."""
        if node in sites or len(incident_links[node]) != 2:
            return False
        one, other = incident_links[node]
        onwards = not one.oneway or (one.head == node) != (other.head == node)
        return _kind_of_road(one) == _kind_of_road(other) and onwards

    chains, done = [], set[RoadLink]()
    for link in links:
        starts = [end for end, _ in link.arcs if not is_pass_through(end)]
        if starts and link not in done:
            chain = [link if link.tail == starts[0] else link.reversed()]
            while is_pass_through(node := chain[-1].head):
                link = next(other for other in incident_links[node] if other is not link)
                chain.append(link if link.tail == node else link.reversed())
            done.add(link)  # so that the chain is not followed again from this end
            chains.append(join_links(chain))
    return chains


def _split_where_needed(
    links: list[RoadLink], day_minutes: float, speeds: dict[str, float]
) -> Iterator[RoadLink]:
    """Yield the links, in equal parts if a summed risk is no probability, or if they take long.

    A road must be driven within one day's hours, so a long one would close the way or waste much of a day.
    A pair of towns is the user's own road, and is long only if it takes the whole day. `speeds` has each
    mode's slowest vehicle. An aircraft cannot stop on the way.
    """
    numbers = count()
    for link in links:
        parts, days = 1, 60 * max(link.hours, link.km / speeds.get(link.mode, math.inf)) / day_minutes
        if link.shape is not None or days > 0.999:  # the margin allows for the rounding of a road's speed
            parts = min(math.ceil(days / _LONGEST_SHARE_OF_DAY), _MOST_PARTS)
        if link.loss >= 1 - 1e-9 or link.assault > 1:
            parts = max(parts, math.ceil(max(link.loss, link.assault) / _MAX_PROBABILITY))
        shares = [] if link.closed or link.mode == AIR else [part / parts for part in range(1, parts)]
        nodes = [Waypoint(next(numbers), link.tail, link.head, share * link.km, share) for share in shares]
        yield from split_evenly(link, nodes)


def _corridors(links: list[RoadLink], sites: list[Site], vehicles: Vehicles, nights: str) -> list[RoadLink]:
    """Return only the links on the best paths for each weight of vehicle, in convoy or alone.

    These are the fastest, shortest and safest paths between the sites and each store, hub or depot, and the
    fastest from each site, or each safe place for the night, to its nearest few.
    """
    ids = {site.id for site in sites}
    safe = {site.id for site in sites if nights in ("sites", "stores") and site.flags["overnight"]}
    origins = {site.id for site in sites if site.holds_aid} | {group["depot"] for group in vehicles["fleet"]}
    networks, kept = set[tuple[RoadLink, ...]](), set[RoadLink]()
    for weight, mode in {(kind.get("weight", 0), kind["mode"]) for kind in vehicles["vehicle_types"]}:
        of_mode = (link for link in links if link.mode == mode and not link.closed)
        usable = tuple(link for link in of_mode if weight <= (link.max_weight or math.inf))
        networks |= {usable, tuple(link for link in usable if link.min_convoy == 1)}
    for network, (best, cost) in product(networks, _COSTS.items()):
        onward, backward = _Arcs(list), _Arcs(list)
        for link in network:
            for tail, head in link.arcs:
                onward[tail].append((cost(link), head, link))
                backward[head].append((cost(link), tail, link))
        for origin, arcs in product(origins, (onward, backward)):
            kept.update(_shortest_path_links(arcs, origin, ids, len(ids)))
        for group in (ids, safe) if best == "fastest" else ():
            kept.update(*(_shortest_path_links(onward, site, group, _NEAREST_SITES) for site in group))
    return [link for link in links if link in kept]


def _shortest_path_links(arcs: _Arcs, start: NodeKey, sites: set[str], site_count: int) -> Iterator[RoadLink]:
    """Yield the links on the shortest paths to the nearest sites. Unlike SciPy's, this search stops there."""
    queue, order, best = [(0.0, 0, start)], count(1), {start: 0.0}
    last_step: dict[NodeKey, tuple[NodeKey, RoadLink]] = {}
    while queue and site_count:
        cost, _, node = heapq.heappop(queue)
        if cost > best[node]:
            continue
        for step, other, link in arcs[node]:
            if cost + step < best.get(other, math.inf):
                best[other], last_step[other] = cost + step, (node, link)
                heapq.heappush(queue, (cost + step, next(order), other))
        if node in sites and node != start:
            site_count -= 1
            while node in last_step:  # a step that has been yielded is forgotten
                node, link = last_step.pop(node)
                yield link


def without_weight_limits(
    links: list[RoadLink], vehicles: Vehicles, log: FileLog, options: ImportOptions
) -> list[RoadLink]:
    """Return the links for the paper's rules: with no weight limits, and closed if a vehicle is too heavy.

    A limit that only some vehicles break is asked about. A weight that is not stated follows from capacity.
    """
    in_use = {group["type"] for group in vehicles["fleet"] if group["count"]}
    kinds = (kind for kind in vehicles["vehicle_types"] if kind["id"] in in_use)
    loaded = [field_defaults(kind["capacity"], options.tonnes_per_unit) | kind for kind in kinds]
    lightest = min((kind.get("weight") or 0 for kind in loaded), default=0)
    heaviest = max((kind.get("weight") or math.inf for kind in loaded), default=0)
    closed, doubts = set[RoadLink](), dict[str, int]()
    for link in links:
        if link.closed or not link.max_weight or link.max_weight >= heaviest:
            continue
        name = link.name or (f"{link.tail} to {link.head}" if link.shape is None else "unnamed")
        road = f"{name} {link.max_weight:g} t"
        if link.max_weight < lightest or log.accepts(_CLOSE_WEAK_ROADS):
            log.remark("closed: vehicles are too heavy, and only --rules field has weight limits", road)
            closed.add(link)
        elif not log.accepts(f"overloading {road}"):
            doubts[road] = link.row
    if doubts:
        answers = [
            Answer.by("Close these roads to all vehicles", "accept", _CLOSE_WEAK_ROADS),
            Answer.by("Keep them open to all", "accept", *(f"overloading {road}" for road in doubts)),
            Answer.by("Apply the limits, under field rules", "rules", "field"),
        ]
        why = "The paper's rules have no weight limits, so a heavy truck could be sent over a weak bridge."
        log.ask("Some vehicles may be too heavy for these roads.", why, answers, doubts.values(), doubts)
    return [link.changed(max_weight=None, closed=link.closed or link in closed) for link in links]
