"""Reduces the imported links to the roads of an instance, in the way that suits its rule set."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

import networkx as nx

from hybrid_relief.files.import_log import FileLog, ImportLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.vehicle_defaults import field_defaults
from hybrid_relief.importing.incidents import Incident, add_incident_risk
from hybrid_relief.importing.nights import OvernightRule
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.links import NodeKey, RoadLink, Waypoint, join_links, split_evenly
from hybrid_relief.importing.sites import Site, SiteIndex
from hybrid_relief.problem import limits
from hybrid_relief.problem.calendar import driving_minutes
from hybrid_relief.problem.errors import InputError

Vehicles = Mapping[str, Any]  # the tables `vehicle_types` and `fleet`
_Arcs = defaultdict[NodeKey, list[tuple[float, NodeKey, RoadLink]]]  # each arc's cost, other end and link

# At a probability of 1, a road would be closed or every convoy lost.
_MAX_PROBABILITY = 0.95
_NEAREST_SITES = 3
_CLOSE_WEAK_ROADS = "closing roads that some vehicles are too heavy for"
_LONGEST_SHARE_OF_DAY = 0.25
_MOST_PARTS = 100  # more means that a length or a speed is in the wrong unit
# Links are joined only if they agree in these, so that a weak bridge stays a road of its own.
_kind_of_road = attrgetter("oneway", "closed", "ferry", "shown_name", "min_convoy", "max_weight")


def reduce_network(
    links: list[RoadLink],
    site_index: SiteIndex,
    vehicles: Vehicles,
    incidents: list[Incident],
    nights: OvernightRule,
    options: ImportOptions,
    log: ImportLog,
) -> tuple[list[RoadLink], ImportOptions]:
    """Return the simplified links with incident risk added, and the options that were applied.

    A network that is too large for the paper's rules is cut down to corridors, and the returned options say
    so. One that is too large for field rules raises InputError.
    """
    sites: set[NodeKey] = {site.id for site in site_index.all}
    log.progress("Simplifying the roads", 0, 0)
    links = simplify(links, sites)
    if options.rules == "field" and not options.corridors:
        _require_field_size(links)
    if incidents:
        positions = {site.id: site.position for site in site_index.all}
        links = add_incident_risk(links, positions, incidents, options, log)
    if options.rules == "field":
        links = _for_field_rules(links, site_index.all, vehicles, nights, options)
    # Junctions are about two for every three roads, so the limit on nodes is met first.
    elif options.corridors or len(links) > 1.3 * limits.MOST_ROWS["paper"]["nodes"]:
        corridors = _keep_corridors(links, _origins(site_index.all, vehicles), sites)
        links, options = simplify(corridors, sites), replace(options, corridors=True)
    return list(_split_high_risk_links(links)), options


def _for_field_rules(
    links: list[RoadLink],
    sites: list[Site],
    vehicles: Vehicles,
    nights: OvernightRule,
    options: ImportOptions,
) -> list[RoadLink]:
    """Return the links, cut to corridors if the user asked for that, and with none too long for a day."""
    types = vehicles["vehicle_types"]
    if options.corridors and types:
        ids: set[NodeKey] = {site.id for site in sites}
        safe: set[NodeKey] = {site.id for site in sites if nights.allows(site) and not nights.at_junctions}
        weights = {kind.get("weight", 0) for kind in types}
        links = _keep_field_corridors(links, _origins(sites, vehicles), ids, safe, weights)
        links = simplify(links, ids)
    if types and (minutes := driving_minutes(options.day_start, options.day_end)):
        links = list(_split_long_links(links, minutes, min(kind["speed"] for kind in types)))
    return links


def _origins(sites: list[Site], vehicles: Vehicles) -> set[NodeKey]:
    """Return the places from which aid or vehicles set out: stores, hubs and depots."""
    return {*(site.id for site in sites if site.holds_aid), *(group["depot"] for group in vehicles["fleet"])}


def _require_field_size(links: list[RoadLink]) -> None:
    """Raise InputError if the network is past the limits of an instance under field rules."""
    sizes = {"roads": len(links), "nodes": len({end for link in links for end in (link.tail, link.head)})}
    for table, size in sizes.items():
        if size > (most := limits.MOST_ROWS["field"][table]):
            remedy = "Clip the map to your area, leave out minor roads, or give --corridors."
            raise InputError(
                [f"roads: the network has {size:,} {table}, past the limit of {most:,}. {remedy}"]
            )


def simplify(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    """Return the links after removing dead ends and contracting chains, repeated until nothing changes."""
    while True:
        fewer = _contract_chains(_without_dead_ends(links, sites), sites)
        if len(fewer) == len(links):
            return fewer
        links = fewer


def _without_dead_ends(links: list[RoadLink], sites: set[NodeKey]) -> list[RoadLink]:
    """Return the links that lie on some simple path between two sites."""
    graph, hub = nx.Graph((link.tail, link.head) for link in links if link.tail != link.head), object()
    # With an extra node joined to every site, those links are the ones on a cycle through it.
    graph.add_edges_from((hub, site) for site in sites)
    kept = set[NodeKey]().union(*(part for part in nx.biconnected_components(graph) if hub in part))
    return [link for link in links if link.tail != link.head and link.tail in kept and link.head in kept]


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

    chains, done = [], set()
    for first in links:
        starts = [end for end, _ in first.arcs if not is_pass_through(end)]
        if first in done or not starts:
            continue
        chain, link, node = [], first, starts[0]
        while True:
            done.add(link)
            chain.append(link if link.tail == node else link.reversed())
            if not is_pass_through(node := chain[-1].head):
                break
            link = next(other for other in incident_links[node] if other is not link)
        chains.append(join_links(chain))
    return chains


def _split_high_risk_links(links: list[RoadLink]) -> Iterator[RoadLink]:
    """Yield the links, splitting into equal parts any whose summed risk is too large to be a probability."""
    waypoints = (("waypoint", number) for number in count())
    for link in links:
        worst = 0 if link.closed else max(link.loss, link.assault)
        parts = math.ceil(worst / _MAX_PROBABILITY) if link.loss >= 1 - 1e-9 or link.assault > 1 else 1
        if parts <= 1:
            yield link
            continue
        yield from split_evenly(link, [next(waypoints) for _ in range(parts - 1)])


def _split_long_links(links: list[RoadLink], day_minutes: float, speed: float) -> Iterator[RoadLink]:
    """Yield the links, cutting those that take long for a vehicle of this top speed.

    A road must be driven within one day's hours, so a long one would close the way or waste much of a day.
    A pair of towns is the user's own road, and is cut only if it is longer than the whole day.
    """
    numbers, longest = count(), _LONGEST_SHARE_OF_DAY * day_minutes
    for link in links:
        minutes = 60 * max(link.hours, link.km / speed)
        # The margin allows for the rounding of a road's speed.
        if link.closed or minutes <= (0.999 * day_minutes if link.shape is None else longest):
            yield link
            continue
        parts = min(math.ceil(minutes / longest), _MOST_PARTS)
        shares = [part / parts for part in range(1, parts)]
        yield from split_evenly(
            link, [Waypoint(next(numbers), link.tail, link.head, share * link.km, share) for share in shares]
        )


def _keep_corridors(links: list[RoadLink], origins: set[NodeKey], sites: set[NodeKey]) -> list[RoadLink]:
    """Return only the links on the best paths between the origins and the sites.

    Origins are the places with stock or vehicles. The fastest, shortest and safest paths are kept in both
    directions, as are the fastest paths from each site to its nearest few. This can lose the best plan.
    """
    metrics: list[Callable[[RoadLink], float]] = [
        lambda link: link.hours,
        lambda link: link.km,
        lambda link: link.loss + link.assault + 1e-6 * link.km,
    ]
    kept: set[RoadLink] = set()
    for metric in metrics:
        onward, backward = _Arcs(list), _Arcs(list)
        for link in (link for link in links if not link.closed):
            for tail, head in link.arcs:
                onward[tail].append((metric(link), head, link))
                backward[head].append((metric(link), tail, link))
        searches = [(arcs, origin, len(sites)) for origin in origins for arcs in (onward, backward)]
        searches += [(onward, site, _NEAREST_SITES) for site in sites if metric is metrics[0]]
        for arcs, start, site_count in searches:
            kept.update(_shortest_path_links(arcs, start, sites, site_count))
    return [link for link in links if link in kept]


def _keep_field_corridors(
    links: list[RoadLink], origins: set[NodeKey], sites: set[NodeKey], safe: set[NodeKey], weights: set[float]
) -> list[RoadLink]:
    """Return the corridors for vehicles of each gross weight, both in convoy and alone.

    Hubs must be among the origins. The paths from each safe place for the night to its nearest few are kept
    too.
    """
    subsets = dict.fromkeys(
        tuple(
            link
            for link in links
            if weight <= (link.max_weight or math.inf) and (in_convoy or link.min_convoy == 1)
        )
        for weight in weights
        for in_convoy in (True, False)
    )
    kept: set[RoadLink] = set()
    for usable in map(list, subsets):
        kept.update(
            _keep_corridors(usable, origins, sites), _keep_corridors(usable, set(), safe) if safe else ()
        )
    return [link for link in links if link in kept]


def _shortest_path_links(
    arcs: _Arcs, start: NodeKey, sites: set[NodeKey], site_count: int
) -> Iterator[RoadLink]:
    """Yield the links on the shortest paths from `start` to its `site_count` nearest sites.

    This is Dijkstra's algorithm, stopped at the last of those sites.
    """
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
    links: list[RoadLink], vehicles: Mapping[str, Any], log: FileLog, options: ImportOptions
) -> list[RoadLink]:
    """Return the links with no limits, and closed where even the lightest loaded vehicle is too heavy.

    `vehicles` holds the tables `vehicle_types` and `fleet`. A gross weight that is not stated is assumed from
    the capacity. A limit that only some vehicles break is asked about.
    """
    in_use = {group["type"] for group in vehicles["fleet"] if group["count"]}
    kinds = (kind for kind in vehicles["vehicle_types"] if kind["id"] in in_use)
    weights = [
        (field_defaults(kind["capacity"], options.tonnes_per_unit) | kind).get("weight") for kind in kinds
    ]
    lightest = min((weight or 0 for weight in weights), default=0)
    heaviest = max((weight or math.inf for weight in weights), default=0)
    weak = [link for link in links if not link.closed and (link.max_weight or math.inf) < heaviest]
    closed, outcomes, in_doubt = set[RoadLink](), dict[tuple[int, str], str](), dict[tuple[int, str], str]()
    for link in weak:
        name = link.name or f"{link.tail} to {link.head}" * (link.shape is None)
        road = link.row, f"{name} {link.max_weight:g} t".strip()
        if (link.max_weight or 0) < lightest:
            outcomes[road] = (
                f"closed: the weight limit is below the {lightest:g} t of the lightest loaded vehicle"
            )
        elif log.accepts(key := f"overloading {road[1]}"):
            outcomes[road] = "open to all vehicles, though some may be too heavy"
            continue
        elif log.accepts(_CLOSE_WEAK_ROADS):
            outcomes[road] = "closed: some vehicles may be too heavy"
        else:
            in_doubt[road] = key
        closed.add(link)
    for (_, name), text in outcomes.items():
        log.remark(text, name)
    for text, number in Counter(outcomes.values()).items():
        log.warn(
            f"{number:,} {'road' if number == 1 else 'roads'} {text}. Use --rules field to apply the limits."
        )
    if in_doubt:
        answers = [
            Answer.by("Close these roads to all vehicles", "accept", _CLOSE_WEAK_ROADS),
            Answer.by("Keep them open to all vehicles", "accept", *dict.fromkeys(in_doubt.values())),
            Answer.by("Apply the limits, under field rules", "rules", "field"),
        ]
        why = "The paper's rules have no weight limits, so a heavy truck could be sent over a weak bridge."
        rows, names = zip(*in_doubt, strict=True)
        log.ask("Some vehicles may be too heavy for these roads.", why, answers, rows, names)
    return [
        link.changed(max_weight=None, closed=link.closed or link in closed) if link.max_weight else link
        for link in links
    ]
