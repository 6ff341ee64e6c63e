"""The import, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import PathLike
from hybrid_relief.files.tables.table import key_of
from hybrid_relief.importing import shrinking
from hybrid_relief.importing.assembly import fitting_kit, network_tables
from hybrid_relief.importing.assumptions import assumptions
from hybrid_relief.importing.columns import FIELDS
from hybrid_relief.importing.fleet import read_fleet
from hybrid_relief.importing.incidents import Incident, read_incidents, with_risk
from hybrid_relief.importing.layers import Layer, read_layer
from hybrid_relief.importing.links import Link, Place
from hybrid_relief.importing.options import Options
from hybrid_relief.importing.roads import links_of_lines, links_of_pairs
from hybrid_relief.importing.sites import Sites
from hybrid_relief.paper.bounds.infeasibility import max_kits
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem import limits
from hybrid_relief.problem.data_warnings import data_warnings
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest, warn
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.kits import amount_of

_MOST_PROBLEMS = 100


def import_maps(
    *,
    roads: PathLike,
    sites: PathLike | Sequence[PathLike],
    fleet: PathLike,
    incidents: PathLike | None = None,
    name: str | None = None,
    **options: Any,
) -> Instance:
    """`options` are those of `hybrid-relief import`, with `columns` a dict from field to heading."""
    told, faults = Options(**options), ErrorCollector()
    faults.problems += told.problems()
    faults.raise_any()
    site_files = [sites] if isinstance(sites, str) or not isinstance(sites, Sequence) else sites
    files = [("roads", roads), ("fleet", fleet), *(("sites", file) for file in site_files)]
    files += [("incidents", incidents)] if incidents else []
    road_layer, fleet_layer, *others = _read_all(files, told.columns, faults)
    places, problems = Sites(), faults.problems
    for layer, file in zip(others, site_files, strict=False):
        places.read(layer, Path(file), told.ration, problems)
    links = _links(road_layer, places, told, problems)
    vehicles = read_fleet(fleet_layer, places, problems)
    events = read_incidents(others[-1], problems) if incidents else []
    _refuse_any(problems)
    if road_layer.shapes:
        from hybrid_relief.importing import junctions  # needs the GIS libraries

        links = junctions.attach(junctions.split_where_they_meet(links), places.all, told.snap_km)
    kept, told = _shrunk(links, places, vehicles, events, told)
    kit = told.kit or fitting_kit(places.all, vehicles["vehicle_types"])
    data = {"format": 1, "name": name or Path(roads).name.partition(".")[0] or "import", "kit": kit}
    data |= {"aid_unit": told.aid_unit, "currency": told.currency}
    data |= network_tables(kept, places.all, kit) | vehicles
    data["assumptions"] = list(assumptions(road_layer, len(links), kept, places, events, told))
    return _with_amount(data, told)


def _links(roads: Layer, places: Sites, told: Options, problems: list[str]) -> list[Link]:
    if not roads.shapes:
        return links_of_pairs(roads, places, told, problems)
    unplaced = (site for site in places.all if not site.position)
    problems += [f"{site.source}: {site.id} has no position. Give lat and lon." for site in unplaced]
    return links_of_lines(roads, told, problems)


def _refuse_any(problems: list[str]) -> None:
    """One wrong column would otherwise give a line for each of a map's roads."""
    if (hidden := len(problems) - _MOST_PROBLEMS) > 0:
        raise InputError([*problems[:_MOST_PROBLEMS], f"… and {hidden:,} more."])
    if problems:
        raise InputError(problems)


def _read_all(
    files: Sequence[tuple[str, PathLike]], columns: Mapping[str, str], faults: ErrorCollector
) -> list[Layer]:
    chosen, cells = {field: key_of(heading) for field, heading in columns.items()}, list[str]()
    faults.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in chosen
        if field not in FIELDS
    ]
    layers = [
        layer
        for role, file in files
        if (layer := faults.attempt(read_layer, Path(file), role, chosen, cells))
    ]
    headings = [heading for layer in layers for heading in layer.table.headings if heading]
    for field, heading in chosen.items() if len(layers) == len(files) else ():
        if heading not in map(key_of, headings):
            faults.problems.append(
                f"column, {field}: no file has {columns[field]!r}. {suggest(heading, headings)}"
            )
    if faults.problems:
        _refuse_any(faults.problems + cells)
    faults.problems += cells
    return layers


def _shrunk(
    links: list[Link], places: Sites, vehicles: Mapping[str, Any], events: list[Incident], told: Options
) -> tuple[list[Link], Options]:
    sites: set[Place] = {site.id for site in places.all}
    links = shrinking.shrink(links, sites)
    if events:
        links = with_risk(links, {site.id: site.position for site in places.all}, events, told)
    # Junctions are about two for every three roads, so the limit on nodes is met first.
    if told.corridors or len(links) > 1.3 * limits.MOST_ROWS["nodes"]:
        hubs = {site.id for site in places.all if site.figures.get("supply")}
        hubs |= {group["depot"] for group in vehicles["fleet"]}
        links = shrinking.shrink(shrinking.corridors(links, set(hubs), sites), sites)
        told = replace(told, corridors=True)
    return list(shrinking.within_chances(links)), told


def _with_amount(data: dict[str, Any], told: Options) -> Instance:
    for field, remedy in (("supply", "a column supply"), ("demand", "a column demand or population")):
        if not any(node.get(field) for node in data["nodes"]):
            raise InputError(
                [f"sites: none has any {field}. Give a list with {remedy}, or name one with --column."]
            )
    instance = Instance.from_dict(data | {"deliver": told.deliver or data["kit"]}, "import")
    if not told.deliver:
        network = build_network(instance)
        kits = max_kits(replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS)))
        note = (
            "The amount to deliver is all that stock, need, roads and fleet seem to allow. "
            "Change it in settings."
        )
        changes = {"deliver": amount_of(max(1, kits), instance.kit), "assumed": ("deliver",)}
        instance = instance.model_copy(update=changes | {"assumptions": (*instance.assumptions, note)})
    for doubt in data_warnings(instance):
        warn(doubt)
    return instance
