"""The import, step by step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import PathLike
from hybrid_relief.files.tables.table import heading_key
from hybrid_relief.importing.assembly import choose_kit_size, network_tables
from hybrid_relief.importing.assumptions import assumptions
from hybrid_relief.importing.formats.columns import FIELDS
from hybrid_relief.importing.formats.layers import Layer, read_layer
from hybrid_relief.importing.inputs.fleet import read_fleet
from hybrid_relief.importing.inputs.incidents import Incident, read_incidents
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network import simplification
from hybrid_relief.importing.network.links import NodeKey, RoadLink
from hybrid_relief.importing.network.risk import add_incident_risk
from hybrid_relief.importing.network.roads import links_from_lines, links_from_town_pairs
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
    **keywords: Any,
) -> Instance:
    """`keywords` are those of `hybrid-relief import`, with `columns` a dict from field to heading."""
    options, errors = ImportOptions(**keywords), ErrorCollector()
    errors.problems += options.problems()
    errors.raise_any()
    site_files = [sites] if isinstance(sites, str) or not isinstance(sites, Sequence) else sites
    files = [("roads", roads), ("fleet", fleet), *(("sites", file) for file in site_files)]
    files += [("incidents", incidents)] if incidents else []
    road_layer, fleet_layer, *others = _read_all(files, options.columns, errors)
    places, problems = SiteIndex(), errors.problems
    for layer, file in zip(others, site_files, strict=False):
        places.read(layer, Path(file), options.ration, problems)
    links = _links(road_layer, places, options, problems)
    vehicles = read_fleet(fleet_layer, places, problems)
    events = read_incidents(others[-1], problems) if incidents else []
    _refuse_any(problems)
    if road_layer.shapes:
        from hybrid_relief.importing.network import junctions  # needs the GIS libraries

        links = junctions.snap_sites(junctions.split_at_junctions(links), places.all, options.snap_km)
    kept, options = _shrunk(links, places, vehicles, events, options)
    kit = options.kit or choose_kit_size(places.all, vehicles["vehicle_types"])
    data = {"format": 1, "name": name or Path(roads).name.partition(".")[0] or "import", "kit": kit}
    data |= {"aid_unit": options.aid_unit, "currency": options.currency}
    data |= network_tables(kept, places.all, kit) | vehicles
    data["assumptions"] = list(assumptions(road_layer, len(links), kept, places, events, options))
    return _with_amount(data, options)


def _links(roads: Layer, places: SiteIndex, options: ImportOptions, problems: list[str]) -> list[RoadLink]:
    if not roads.shapes:
        return links_from_town_pairs(roads, places, options, problems)
    unplaced = (site for site in places.all if not site.position)
    problems += [f"{site.source}: {site.id} has no position. Give lat and lon." for site in unplaced]
    return links_from_lines(roads, options, problems)


def _refuse_any(problems: list[str]) -> None:
    """One wrong column would otherwise give a line for each of a map's roads."""
    if (hidden := len(problems) - _MOST_PROBLEMS) > 0:
        raise InputError([*problems[:_MOST_PROBLEMS], f"… and {hidden:,} more."])
    if problems:
        raise InputError(problems)


def _read_all(
    files: Sequence[tuple[str, PathLike]], columns: Mapping[str, str], errors: ErrorCollector
) -> list[Layer]:
    chosen, cells = {field: heading_key(heading) for field, heading in columns.items()}, list[str]()
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in chosen
        if field not in FIELDS
    ]
    layers = [
        layer
        for role, file in files
        if (layer := errors.attempt(read_layer, Path(file), role, chosen, cells))
    ]
    headings = [heading for layer in layers for heading in layer.table.headings if heading]
    for field, heading in chosen.items() if len(layers) == len(files) else ():
        if heading not in map(heading_key, headings):
            errors.problems.append(
                f"column, {field}: no file has {columns[field]!r}. {suggest(heading, headings)}"
            )
    if errors.problems:
        _refuse_any(errors.problems + cells)
    errors.problems += cells
    return layers


def _shrunk(
    links: list[RoadLink],
    places: SiteIndex,
    vehicles: Mapping[str, Any],
    events: list[Incident],
    options: ImportOptions,
) -> tuple[list[RoadLink], ImportOptions]:
    sites: set[NodeKey] = {site.id for site in places.all}
    links = simplification.simplify(links, sites)
    if events:
        links = add_incident_risk(links, {site.id: site.position for site in places.all}, events, options)
    # Junctions are about two for every three roads, so the limit on nodes is met first.
    if options.corridors or len(links) > 1.3 * limits.MOST_ROWS["nodes"]:
        hubs = {site.id for site in places.all if site.figures.get("supply")}
        hubs |= {group["depot"] for group in vehicles["fleet"]}
        links = simplification.simplify(simplification.corridors(links, set(hubs), sites), sites)
        options = replace(options, corridors=True)
    return list(simplification.split_high_risk_links(links)), options


def _with_amount(data: dict[str, Any], options: ImportOptions) -> Instance:
    for field, remedy in (("supply", "a column supply"), ("demand", "a column demand or population")):
        if not any(node.get(field) for node in data["nodes"]):
            raise InputError(
                [f"sites: none has any {field}. Give a list with {remedy}, or name one with --column."]
            )
    instance = Instance.from_dict(data | {"deliver": options.deliver or data["kit"]}, "import")
    if not options.deliver:
        network = build_network(instance)
        kits = max_kits(replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS)))
        note = (
            "The amount to deliver is all that stock, need, roads and fleet seem to allow. "
            "Change it in settings."
        )
        changes = {"deliver": amount_of(max(1, kits), instance.kit), "assumed": ("deliver",)}
        instance = instance.model_copy(update=changes | {"assumptions": (*instance.assumptions, note)})
    for warning in data_warnings(instance):
        warn(warning)
    return instance
