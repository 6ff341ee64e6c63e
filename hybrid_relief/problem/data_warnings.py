"""Warnings about data that is legal in an instance, but probably wrong."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from hybrid_relief.problem.distance import great_circle_km
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, open_arcs, positions_of
from hybrid_relief.problem.kits import amount_of, is_whole_kits, whole_kits

# A road is suspect if it is shorter, or longer, than this many times the straight line, and by this many km.
_SHORTEST, _LONGEST, _SLACK_KM = 0.8, 5.0, 2.0


def data_warnings(instance: Instance) -> Iterator[str]:
    """Yield a warning, with its remedy, for each kind of suspect data in the instance."""
    for check in (_swapped_nodes, _implausible_lengths, _repeated_roads, _unreachable, _rounded_amounts):
        yield from check(instance)


def _swapped_nodes(instance: Instance) -> Iterator[str]:
    placed = [node for node in instance.nodes if node.lat is not None and node.lon is not None]
    if len(placed) < 3:
        return
    lon, lat = np.array([(node.lon, node.lat) for node in placed]).T
    centre = np.median(lon), np.median(lat)
    away, if_swapped = great_circle_km(lon, lat, *centre), great_circle_km(lat, lon, *centre)
    odd = (away > 5 * np.median(away) + _SLACK_KM) & (if_swapped < away / 3)
    if names := [node.id for node, swapped in zip(placed, odd, strict=True) if swapped]:
        yield f"{listed('node', names)}: far from the rest; lat and lon look swapped. Exchange them."


def _implausible_lengths(instance: Instance) -> Iterator[str]:
    at = positions_of(instance)
    roads = [
        road for road in instance.roads if road.origin in at and road.destination in at and not road.shape
    ]
    if not roads:
        return
    lon, lat, end_lon, end_lat = np.array([(*at[road.origin], *at[road.destination]) for road in roads]).T
    length, straight = np.array([road.length for road in roads]), great_circle_km(lon, lat, end_lon, end_lat)

    def misfit(km: np.ndarray) -> float:
        return float(np.std(np.log((length + 0.01) / (km + 0.01))))

    mirrored = great_circle_km(lat, lon, end_lat, end_lon)
    if len(roads) >= 5 and max(abs(lon)) <= 90 and misfit(mirrored) < 0.6 * misfit(straight) - 0.01:
        yield "nodes: the roads' lengths fit better with lat and lon swapped. Check those two columns."
    odd = (length < _SHORTEST * straight - _SLACK_KM) | (length > _LONGEST * straight + _SLACK_KM)
    if odd.any():
        first, names = (
            int(odd.argmax()),
            [road.id for road, suspect in zip(roads, odd, strict=True) if suspect],
        )
        example = f"{names[0]} is {length[first]:,.6g} km long; its ends are {straight[first]:,.1f} km apart"
        yield f"{listed('road', names)}: length far from the distance ({example}). Lengths are in km."


def _repeated_roads(instance: Instance) -> Iterator[str]:
    first: dict[object, str] = {}
    repeats = []
    for road in instance.roads:
        ends = (road.origin, road.destination)
        original = first.setdefault((ends if road.oneway else frozenset(ends), road.length), road.id)
        if original != road.id:
            repeats.append(f"{road.id} (as {original})")
    if repeats:
        yield f"{listed('road', repeats)}: repeated, with the same ends and length. List a two-way road once."


def _unreachable(instance: Instance) -> Iterator[str]:
    graph = nx.DiGraph((tail, head) for _, tail, head in open_arcs(instance))
    depots = {group.depot for group in instance.fleet if group.count}
    reached = depots.union(*(part for part in nx.strongly_connected_components(graph) if part & depots))
    if lost := [node.id for node in instance.nodes if node.id not in reached and node.supply != node.demand]:
        yield (
            f"{listed('node', lost)}: cannot be reached by a vehicle that can get home. "
            "Check the roads there."
        )


def _rounded_amounts(instance: Instance) -> Iterator[str]:
    kit = instance.kit
    for rows, noun, field in (
        (instance.nodes, "node", "supply"),
        (instance.nodes, "node", "demand"),
        (instance.vehicle_types, "vehicle type", "capacity"),
    ):
        odd = {row.id: amount for row in rows if not is_whole_kits(amount := getattr(row, field), kit)}
        if odd:
            amount = next(iter(odd.values()))
            example = f"{amount:g} counts as {amount_of(whole_kits(amount, kit), kit):g}"
            yield (
                f"{listed(noun, list(odd))}: {field} is rounded down to kits of {kit:g} ({example}). "
                "Use a smaller kit."
            )
