"""Turns the imported links and sites into the tables of an instance, and says what was assumed."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import count
from statistics import median_high
from typing import Any

from hybrid_relief.files import vehicle_defaults
from hybrid_relief.importing.incidents import Incident, newest_date
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.modes import AIR, WATER
from hybrid_relief.importing.nights import nights_assumption
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.classes import UNKNOWN_SPEED
from hybrid_relief.importing.roads.links import NodeKey, RoadLink, Waypoint
from hybrid_relief.importing.roads.town_pairs import DETOUR_FACTOR
from hybrid_relief.importing.sites import Site
from hybrid_relief.problem.rule_names import ROAD
from hybrid_relief.problem.units import amount_of, is_whole_kits

Rows = list[dict[str, Any]]

_KIT_SIZES = (1, 0.1, 0.01, 0.001)
_MAX_NAME_LENGTH = 30


def choose_kit_size(sites: list[Site], types: Rows) -> float:
    """Return the largest kit size that divides every stated amount and capacity.

    If demands were estimated from populations, the median demand must also be at least ten kits.
    """
    given = [vehicle_type["capacity"] for vehicle_type in types if "capacity" in vehicle_type]
    given += [site.quantities.get(name, 0) for site in sites for name in {"supply", "demand"} - site.assumed]
    estimated = [site.quantities["demand"] for site in sites if "demand" in site.assumed]
    fitting = (kit for kit in _KIT_SIZES if all(is_whole_kits(each, kit) for each in given))
    return next((kit for kit in fitting if median_high(estimated or [math.inf]) >= 10 * kit), _KIT_SIZES[-1])


def network_tables(
    links: list[RoadLink], sites: list[Site], kit: float, nights: str | None
) -> dict[str, Any]:
    """Return the rows of the tables `nodes` and `roads`, with unique ids for junctions and roads."""
    nodes: dict[NodeKey, dict[str, Any]] = {site.id: _site_row(site, kit) for site in sites}
    free_ids = (name for number in count(1) if (name := f"j{number}") not in nodes)
    roads, names, taken = [], Counter(link.name for link in links), set[str]()
    junction = {"overnight": nights == "anywhere", "assumed": ["overnight"]} if nights else {}
    for number, link in enumerate(links, 1):
        for node, end in ((link.tail, 0), (link.head, -1)):
            if node not in nodes:
                place = _place_between(node, nodes) if link.shape is None else _coordinates(link.shape[end])
                nodes[node] = {"id": next(free_ids), **place, **junction}
        name = link.name if link.name and names[link.name] == 1 and link.shape is None else ""
        while not name or name in taken:
            name = f"{name}+" if name else f"r{number} {link.name[:_MAX_NAME_LENGTH]}".strip()
        taken.add(name)
        ends = {"from": nodes[link.tail]["id"], "to": nodes[link.head]["id"]}
        roads.append({"id": name} | ends | _road_fields(link))
    return {"nodes": list(nodes.values()), "roads": roads}


def _site_row(site: Site, kit: float) -> dict[str, Any]:
    """Return a site's row in `nodes`. An estimated demand is rounded to whole kits."""
    row = {"id": site.id, "name": site.name if site.name != site.id else None, **_coordinates(site.position)}
    row |= {f"site_{axis}": degrees for axis, degrees in _coordinates(site.own_position).items()}
    row |= site.quantities | site.flags | site.handling | {"assumed": sorted(site.assumed)}
    if "demand" in site.assumed and site.quantities["demand"]:
        row["demand"] = amount_of(max(1, round(site.quantities["demand"] / kit)), kit)
    return row


def _place_between(node: NodeKey, nodes: dict[NodeKey, dict[str, Any]]) -> dict[str, Any]:
    """Return the name of a waypoint between two towns, and its position if they have one."""
    if not (isinstance(node, Waypoint) and node.tail in nodes and node.head in nodes):
        return {}
    tail, head = nodes[node.tail], nodes[node.head]
    start, end = (town.get("name") or town["id"] for town in (tail, head))
    name = {"name": f"Km {node.km:.0f} from {start} to {end}"}
    if "lon" not in tail or "lon" not in head:
        return name
    point = [tail[axis] + node.share * (head[axis] - tail[axis]) for axis in ("lon", "lat")]
    return name | _coordinates(point)


def _coordinates(point: Any) -> dict[str, Any]:
    return {} if point is None else {"lon": round(float(point[0]), 6), "lat": round(float(point[1]), 6)}


def _road_fields(link: RoadLink) -> dict[str, Any]:
    """Return a link's columns in `roads`, other than its id and its ends."""
    assault, assault_min = (round(min(1, probability), 9) for probability in (link.assault, link.assault_min))
    return {
        "length": max(1e-6, round(link.km, 6)),
        "speed": round(link.km / link.hours, 3) if link.hours else 1,
        "oneway": link.oneway,
        "availability": 0 if link.closed else round(1 - link.loss, 9),
        "assault": assault,
        # An empty value defaults to assault / 4, so a planner need only edit `assault`.
        "assault_min": None if abs(assault_min - assault / 4) < 1e-8 else assault_min,
        "shape": [] if link.shape is None or len(link.shape) == 2 else link.shape.round(6).tolist(),
        "name": link.shown_name or None,
        "min_convoy": link.min_convoy,
        "max_weight": link.max_weight,
        "mode": link.mode,
        "assumed": sorted(link.assumed),
    }


def assumptions(
    roads: Layer,
    original_count: int,
    links: list[RoadLink],
    sites: list[Site],
    types: Rows,
    incidents: list[Incident],
    options: ImportOptions,
) -> Iterator[str]:
    """Yield a sentence for each assumption that the import relied on.

    `original_count` is the number of links before simplification, and `links` are those that remain.
    """
    assumed = set[str]().union(*(link.assumed for link in links))
    if original_count > len(links):
        caveat = ", the best paths between sites, which can lose the best plan" if options.corridors else ""
        yield (
            f"The network was reduced from {original_count:,} pieces of road to {len(links):,}{caveat}. "
            "Vehicles meet and turn only at the nodes that remain. Bounds are for the reduced network."
        )
    if "speed" in assumed:
        yield f"A road with no stated speed has that of its class, or {UNKNOWN_SPEED} km/h."
    if "length" in assumed:
        yield f"A road with no stated length is {DETOUR_FACTOR} times the straight line between its ends."
    if "damage" in roads.table.columns:
        yield f"Each damaged or flooded km takes {options.damage_per_km:g} off a road's availability."
    elif "availability" in assumed:
        yield "A road with no stated availability is always passable."
    if incidents:
        newest = newest_date(incidents)
        age = f", halved for every {options.half_life:g} years before {newest}" if newest else ""
        yield (
            f"Each of {len(incidents):,} incidents adds {options.incident_risk:g} to the chance of assault "
            f"for each km of road within {options.incident_km:g} km of it{age}. "
            "This is a rule of thumb, not a forecast: review it."
        )
    elif "assault" in assumed:
        yield "A road with no stated chance of assault is safe."
    if any("demand" in site.assumed for site in sites):
        yield f"Demand is population times {options.ration_used:g} {options.aid_unit}, rounded to kits."
    defaults = {name for vehicle_type in types for name in vehicle_type["assumed"]}
    yield from vehicle_defaults.assumption_sentences(defaults, options.tonnes_per_unit)
    if any(kind["mode"] != ROAD and {"speed", "cost_per_km"} & set(kind["assumed"]) for kind in types):
        speeds, factor = vehicle_defaults.OTHER_SPEEDS, vehicle_defaults.AIR_COST_FACTOR
        yield (
            f"Unless stated, a boat's speed is {speeds[WATER]:g} km/h and an aircraft's {speeds[AIR]:g}, "
            f"and an aircraft's km costs {factor:g} times a lorry's."
        )
    if any("hub" in site.assumed for site in sites):
        yield "A base of boats or aircraft is a hub, so that other vehicles can bring aid to them."
    if options.rules == "field" and any(link.max_weight is None for link in links):
        yield "A road with no stated weight limit bears any vehicle."
    if any(isinstance(link.head, Waypoint) for link in links):
        yield "Roads that take much of a driving day, or whose risks add up past 1, are cut into equal parts."
    if options.rules == "field":
        yield nights_assumption(options.overnight)
