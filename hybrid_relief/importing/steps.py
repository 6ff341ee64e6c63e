"""The import from start to finish: read the files, build the network, reduce it, and make the instance."""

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

_MAX_PROBLEMS_SHOWN = 100


def import_maps(
    *,
    roads: PathLike,
    sites: PathLike | Sequence[PathLike],
    fleet: PathLike,
    incidents: PathLike | None = None,
    name: str | None = None,
    **keywords: Any,
) -> Instance:
    """Return an instance built from a road map, one or more site lists, a fleet list and any incidents.

    `keywords` are the options of `hybrid-relief import`, with `columns` a dict from field to heading. Raises
    InputError, which lists the errors of all the files together.
    """
    options, errors = ImportOptions(**keywords), ErrorCollector()
    errors.problems += options.problems()
    errors.raise_any()
    site_files = [sites] if isinstance(sites, str) or not isinstance(sites, Sequence) else sites
    files = [("roads", roads), ("fleet", fleet), *(("sites", file) for file in site_files)]
    files += [("incidents", incidents)] if incidents else []
    road_layer, fleet_layer, *others = _read_layers(files, options.columns, errors)
    site_index, problems = SiteIndex(), errors.problems
    for layer, file in zip(others, site_files, strict=False):
        site_index.read(layer, Path(file), options.ration, problems)
    links = _read_links(road_layer, site_index, options, problems)
    vehicles = read_fleet(fleet_layer, site_index, problems)
    incidents_read = read_incidents(others[-1], problems) if incidents else []
    _raise_any(problems)
    if road_layer.shapes:
        from hybrid_relief.importing.network import junctions  # needs the GIS libraries

        links = junctions.snap_sites(junctions.split_at_junctions(links), site_index.all, options.snap_km)
    kept, options = _reduce_network(links, site_index, vehicles, incidents_read, options)
    kit = options.kit or choose_kit_size(site_index.all, vehicles["vehicle_types"])
    data = {"format": 1, "name": name or Path(roads).name.partition(".")[0] or "import", "kit": kit}
    data |= {"aid_unit": options.aid_unit, "currency": options.currency}
    data |= network_tables(kept, site_index.all, kit) | vehicles
    data["assumptions"] = list(assumptions(road_layer, len(links), kept, site_index, incidents_read, options))
    return _build_instance(data, options)


def _read_links(
    roads: Layer, site_index: SiteIndex, options: ImportOptions, problems: list[str]
) -> list[RoadLink]:
    """Return the links of a map's lines or of a table of town pairs. With a map, sites need positions."""
    if not roads.shapes:
        return links_from_town_pairs(roads, site_index, options, problems)
    unplaced = (site for site in site_index.all if not site.position)
    problems += [f"{site.location}: {site.id} has no position. Give lat and lon." for site in unplaced]
    return links_from_lines(roads, options, problems)


def _raise_any(problems: list[str]) -> None:
    """Raise InputError if there are problems.

    The list is cut short, since one wrong column gives a message for every road.
    """
    if (hidden := len(problems) - _MAX_PROBLEMS_SHOWN) > 0:
        raise InputError([*problems[:_MAX_PROBLEMS_SHOWN], f"… and {hidden:,} more."])
    if problems:
        raise InputError(problems)


def _read_layers(
    files: Sequence[tuple[str, PathLike]], columns: Mapping[str, str], errors: ErrorCollector
) -> list[Layer]:
    """Return a layer for each (role, path) pair.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are added to
    `errors`, to be reported with those that later steps find.
    """
    user_headings = {field: heading_key(heading) for field, heading in columns.items()}
    cell_problems: list[str] = []
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in user_headings
        if field not in FIELDS
    ]
    layers = [
        layer
        for role, file in files
        if (layer := errors.attempt(read_layer, Path(file), role, user_headings, cell_problems))
    ]
    headings = [heading for layer in layers for heading in layer.table.headings if heading]
    for field, heading in user_headings.items() if len(layers) == len(files) else ():
        if heading not in map(heading_key, headings):
            errors.problems.append(
                f"column, {field}: no file has {columns[field]!r}. {suggest(heading, headings)}"
            )
    if errors.problems:
        _raise_any(errors.problems + cell_problems)
    errors.problems += cell_problems
    return layers


def _reduce_network(
    links: list[RoadLink],
    site_index: SiteIndex,
    vehicles: Mapping[str, Any],
    incidents: list[Incident],
    options: ImportOptions,
) -> tuple[list[RoadLink], ImportOptions]:
    """Return the simplified links with incident risk added, and the options that were applied.

    A network that is too large for an instance is cut down to corridors, and the returned options say so.
    """
    sites: set[NodeKey] = {site.id for site in site_index.all}
    links = simplification.simplify(links, sites)
    if incidents:
        links = add_incident_risk(
            links, {site.id: site.position for site in site_index.all}, incidents, options
        )
    # Junctions are about two for every three roads, so the limit on nodes is met first.
    if options.corridors or len(links) > 1.3 * limits.MOST_ROWS["paper"]["nodes"]:
        origins = {site.id for site in site_index.all if site.quantities.get("supply")}
        origins |= {group["depot"] for group in vehicles["fleet"]}
        links = simplification.simplify(simplification.keep_corridors(links, set(origins), sites), sites)
        options = replace(options, corridors=True)
    return list(simplification.split_high_risk_links(links)), options


def _build_instance(data: dict[str, Any], options: ImportOptions) -> Instance:
    """Return the validated instance. If `deliver` is not given, it is an upper bound on the delivery."""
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
