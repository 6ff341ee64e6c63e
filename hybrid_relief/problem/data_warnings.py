"""Warnings about data that is legal in an instance, but probably wrong."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hybrid_relief.problem.calendar import DAY, passes_midnight
from hybrid_relief.problem.cargo import cargo_of, summed
from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, VehicleType, labels_by_need, open_arcs, positions_of
from hybrid_relief.problem.units import amount_of, great_circle_km, is_whole_kits, whole_kits

# A road is suspect if it is shorter, or longer, than this many times the straight line, and by this many km.
_SHORTEST, _LONGEST, _SLACK_KM = 0.8, 5.0, 2.0
_HEAVIEST_TONNES = 500  # a weight above this was probably given in kg


def data_warnings(instance: Instance) -> Iterator[str]:
    """Yield a warning, with its remedy, for each kind of suspect data in the instance."""
    for check in (_swapped_nodes, _implausible_lengths, _repeated_roads, _unreachable, _rounded_amounts):
        yield from check(instance)
    if instance.rules == "field":
        for check in (_implausible_weights, _driving_at_night, _undrivable_roads, _ineffective_overnight):
            yield from check(instance)
    if instance.needs_dispatching:
        for check in (_unmatched_modes, _oversized_units, _odd_opening_hours, _past_due_dates):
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
        alike = ends if road.oneway else frozenset(ends), road.length, road.mode
        original = first.setdefault(alike, road.id)
        if original != road.id:
            repeats.append(f"{road.id} (as {original})")
    if repeats:
        yield f"{listed('road', repeats)}: repeated, with the same ends and length. List a two-way road once."


def _unreachable(instance: Instance) -> Iterator[str]:
    if lost := unreachable_nodes(instance):
        yield (
            f"{listed('node', lost)}: cannot be reached by a vehicle that can get home. "
            "Check the roads there."
        )


def unreachable_nodes(instance: Instance) -> list[str]:
    """Return the names of the stores and sites that no vehicle can drive to and back from."""
    from scipy.sparse import coo_array, csgraph  # slow to load, and a bundled case needs no warnings

    index = {node.id: number for number, node in enumerate(instance.nodes)}
    mode_of, reached = {kind.id: kind.mode for kind in instance.vehicle_types}, np.zeros(len(index), bool)
    for mode in _vehicles_by_mode(instance):
        ends = [(index[tail], index[head]) for road, tail, head in open_arcs(instance) if road.mode == mode]
        arcs = np.array(ends, np.int32).reshape(-1, 2).T
        graph = coo_array((np.ones(len(ends)), arcs), shape=(len(index), len(index)))
        component = csgraph.connected_components(graph, connection="strong")[1]
        depots = [
            index[group.depot] for group in instance.fleet if group.count and mode_of[group.type] == mode
        ]
        reached |= np.isin(component, component[depots])
    places = _places_to_visit(instance)
    return labels_by_need(
        node for node in instance.nodes if node.id in places and not reached[index[node.id]]
    )


def _places_to_visit(instance: Instance) -> set[str]:
    """Return the ids of the nodes whose stock is not just what they need."""
    if not instance.items:
        return {node.id for node in instance.nodes if node.supply != node.demand}
    spare = Counter[tuple[str, str]]()
    for sign, rows in ((1, instance.stock), (-1, instance.needs)):
        for row in rows:
            spare[row.node, row.item] += sign * row.amount
    return {node for (node, _), units in spare.items() if units}


def _vehicles_by_mode(instance: Instance) -> Counter[str]:
    mode_of = {kind.id: kind.mode for kind in instance.vehicle_types}
    return +summed((mode_of[group.type], group.count) for group in instance.fleet)


def _rounded_amounts(instance: Instance) -> Iterator[str]:
    if instance.items:
        return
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


def weighs_less_than_its_load(instance: Instance, kind: VehicleType) -> bool:
    """Return whether a vehicle type's weight is below its capacity, and so cannot be its loaded weight."""
    return instance.aid_unit == "t" and 0 < kind.weight < kind.capacity


def _implausible_weights(instance: Instance) -> Iterator[str]:
    limited = [road for road in instance.roads if road.max_weight]
    modes = {road.mode for road in limited}
    types = [kind for kind in instance.vehicle_types if kind.mode in modes]
    if names := [road.id for road in limited if (road.max_weight or 0) > _HEAVIEST_TONNES]:
        yield f"{listed('road', names)}: max_weight is above {_HEAVIEST_TONNES}. Give tonnes, not kg."
    if names := [kind.id for kind in types if kind.weight > _HEAVIEST_TONNES]:
        yield f"{listed('vehicle type', names)}: weight is above {_HEAVIEST_TONNES}. Give tonnes, not kg."
    if names := [kind.id for kind in types if not kind.weight]:
        yield f"{listed('vehicle type', names)}: no weight, so no road's max_weight applies. Give one."
    if names := [kind.id for kind in types if weighs_less_than_its_load(instance, kind)]:
        yield f"{listed('vehicle type', names)}: weight is below capacity. Give the weight when fully loaded."


def _driving_at_night(instance: Instance) -> Iterator[str]:
    """Yield a warning for hours that pass midnight, as a time without its "pm" or swapped times do."""
    start, end = instance.day_start, instance.day_end
    if start and end and passes_midnight(start, end):
        remedy = (
            f"For the afternoon, write {int(end[:2]) + 12}{end[2:]}."
            if end >= "01:00" and start < "12:00"
            else "To drive by day, exchange them."
        )
        yield f"day_end: {end} is before day_start, {start}, so vehicles drive through the night. {remedy}"


def _undrivable_roads(instance: Instance) -> Iterator[str]:
    """Yield a warning for the open roads that the fleet of their mode is too small or too slow for."""
    fleets, hours = _vehicles_by_mode(instance), instance.calendar.hours
    for mode, vehicles in fleets.items():
        roads = [road for road in instance.roads if road.availability > 0 and road.mode == mode]
        if names := [road.id for road in roads if road.min_convoy > vehicles]:
            fleet = f"the whole {f'{mode} ' * (len(fleets) > 1)}fleet of {vehicles:,}"
            yield (
                f"{listed('road', names)}: cannot be driven, as min_convoy is above {fleet}. "
                "Lower it, or add vehicles."
            )
        fastest = max(kind.speed for kind in instance.vehicle_types if kind.mode == mode)
        if names := [r.id for r in roads if 60 * r.length / min(r.speed, fastest) > hours + 1e-6]:
            yield (
                f"{listed('road', names)}: cannot be driven between {instance.day_start} and "
                f"{instance.day_end}. Add a node on the way where vehicles can spend a night."
            )


def _ineffective_overnight(instance: Instance) -> Iterator[str]:
    unsafe = [node.id for node in instance.nodes if not node.overnight]
    if unsafe and instance.day_start is None:
        yield (
            f"{listed('node', unsafe)}: overnight is no, which has no effect without driving hours. "
            "Give day_start and day_end."
        )
    elif names := sorted({group.depot for group in instance.fleet}.intersection(unsafe)):
        yield (
            f"{listed('node', names)}: overnight is no, but vehicles may always spend a night at a depot. "
            "Start them elsewhere if it is unsafe."
        )


def _unmatched_modes(instance: Instance) -> Iterator[str]:
    fleets, linked = _vehicles_by_mode(instance), dict.fromkeys(road.mode for road in instance.roads)
    for mode in (mode for mode in linked if mode not in fleets):
        names = [road.id for road in instance.roads if road.mode == mode]
        yield f"{listed('road', names)}: no vehicle goes by {mode}. Add one, or correct the mode."
    for mode in (mode for mode in fleets if mode not in linked):
        names = [kind.id for kind in instance.vehicle_types if kind.mode == mode]
        yield f"{listed('vehicle type', names)}: no link is by {mode}. Add one to roads, or correct the mode."


def _oversized_units(instance: Instance) -> Iterator[str]:
    used, needed = {g.type for g in instance.fleet if g.count}, {need.item for need in instance.needs}
    holds = [(kind.capacity, kind.volume or math.inf) for kind in instance.vehicle_types if kind.id in used]
    odd = [
        item
        for item in instance.items
        if item.id in needed and not any(item.weight <= most and item.volume <= room for most, room in holds)
    ]
    if odd and holds:
        unit, first = instance.aid_unit, odd[0]
        yield (
            f"{listed('item', [item.id for item in odd])}: one unit fits no vehicle ({first.id} weighs "
            f"{first.weight:g} {unit} and takes {first.volume:g} m³). Give one unit's weight in {unit} "
            "and its volume in m³, or add a larger vehicle."
        )


def _odd_opening_hours(instance: Instance) -> Iterator[str]:
    calendar, apart, at_night = instance.calendar, [], []
    drives_at_night = passes_midnight(instance.day_start or "00:00", instance.day_end or "00:00")
    for node in instance.nodes:
        if node.opens and node.closes:
            opens, hours = calendar.opening_hours(node.opens, node.closes)
            if calendar.hours <= opens % DAY <= DAY - hours:
                apart.append(node.id)
            elif passes_midnight(node.opens, node.closes) and not drives_at_night:
                at_night.append(node.id)
    if apart:
        yield (
            f"{listed('node', apart)}: open only outside the driving hours, {instance.day_start} to "
            f"{instance.day_end}, so each visit takes a night. Check opens and closes."
        )
    if at_night:
        yield (
            f"{listed('node', at_night)}: closes is before opens, so it is open through the night. "
            "Write the afternoon as, say, 16:00."
        )


def _past_due_dates(instance: Instance) -> Iterator[str]:
    if names := [need.id for need in cargo_of(instance).needs.values() if need.due <= 0]:
        yield (
            f"{listed('need', names)}: due before the operation starts, and so late in every plan. "
            "Check due and start."
        )
