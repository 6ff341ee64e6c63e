"""The import from start to finish: read the files, build the network, reduce it, and make the instance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.bulk import collector_paused
from hybrid_relief.files.storage import PathLike
from hybrid_relief.files.tables.cells import CellError, as_time_of_day
from hybrid_relief.files.tables.table import heading_key
from hybrid_relief.importing.assembly import choose_kit_size, network_tables
from hybrid_relief.importing.assumptions import assumptions, field_assumptions
from hybrid_relief.importing.formats.columns import FIELDS
from hybrid_relief.importing.formats.layers import Layer, read_layer
from hybrid_relief.importing.inputs.fleet import read_fleet
from hybrid_relief.importing.inputs.incidents import read_incidents
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.importing.inputs.sites import SiteIndex
from hybrid_relief.importing.network.links import RoadLink
from hybrid_relief.importing.network.roads import links_from_lines, links_from_town_pairs
from hybrid_relief.importing.overnight import OvernightRule
from hybrid_relief.importing.reduction import reduce_network
from hybrid_relief.problem import limits
from hybrid_relief.problem.data_warnings import data_warnings
from hybrid_relief.problem.errors import ErrorCollector, InputError, listed, suggest, warn
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.kits import amount_of
from hybrid_relief.problem.rule_names import FORMAT_OF

_MAX_PROBLEMS_SHOWN = 100


@collector_paused()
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
    options, errors = _checked_options(ImportOptions(**keywords)), ErrorCollector()
    site_files = [sites] if isinstance(sites, str) or not isinstance(sites, Sequence) else sites
    files = [("roads", roads), ("fleet", fleet), *(("sites", file) for file in site_files)]
    files += [("incidents", incidents)] if incidents else []
    road_layer, fleet_layer, *others = _read_layers(files, options, errors)
    site_index, problems = SiteIndex(), errors.problems
    for layer, file in zip(others, site_files, strict=False):
        site_index.read(layer, Path(file), options.ration, problems)
    links = _read_links(road_layer, site_index, options, problems)
    vehicles = read_fleet(fleet_layer, site_index, options, problems)
    incidents_read = read_incidents(others[-1], problems) if incidents else []
    if options.rules == "field":
        problems += _field_problems(links, site_index, vehicles)
    _raise_any(problems)
    nights = OvernightRule.of(site_index.all, (group["depot"] for group in vehicles["fleet"]), options)
    if road_layer.shapes:
        from hybrid_relief.importing.network import junctions  # needs the GIS libraries

        links = junctions.snap_sites(junctions.split_at_junctions(links), site_index.all, options.snap_km)
    kept, options = reduce_network(links, site_index, vehicles, incidents_read, nights, options)
    kit = options.kit or choose_kit_size(site_index.all, vehicles["vehicle_types"])
    data: dict[str, Any] = {"name": name or Path(roads).name.partition(".")[0] or "import", "kit": kit}
    data |= {"format": FORMAT_OF[options.rules], "rules": options.rules}
    data |= {"day_start": options.day_start, "day_end": options.day_end}
    data |= {"aid_unit": options.aid_unit, "currency": options.currency}
    data |= network_tables(kept, site_index.all, kit, nights) | vehicles
    data["assumptions"] = list(assumptions(road_layer, len(links), kept, site_index, incidents_read, options))
    if options.rules == "field":
        data["assumptions"] += field_assumptions(kept, vehicles["vehicle_types"], nights, options)
    return _build_instance(data, options)


def _checked_options(options: ImportOptions) -> ImportOptions:
    """Return the options with their driving hours written as 06:30. Raises InputError."""
    problems = list(options.problems())
    hours: dict[str, Any] = {}
    for name in ("day_start", "day_end"):
        try:
            hours[name] = None if (time := getattr(options, name)) is None else as_time_of_day(time)
        except CellError as error:
            problems.append(f"{name}: {error}")
    _raise_any(problems)
    return replace(options, **hours)


def _field_problems(
    links: list[RoadLink], site_index: SiteIndex, vehicles: Mapping[str, Any]
) -> Iterator[str]:
    """Yield the errors under field rules that can be told before the slow work on a map."""
    places = sum(
        any(map((site.quantities | site.flags).get, ("supply", "demand", "hub"))) for site in site_index.all
    )
    if places > limits.MOST_PLACES:
        yield (
            f"sites: {places:,} sites, stores and hubs are past the limit of {limits.MOST_PLACES:,}. "
            "Merge nearby sites, or plan one area at a time."
        )
    types = (kind for kind in vehicles.get("vehicle_types", ()) if kind.get("capacity", -1) >= 0)
    if any(link.max_weight for link in links) and (
        names := [str(t["id"]) for t in types if "weight" not in t]
    ):
        yield (
            f"fleet, {listed('type', names)}: roads have weight limits, and no weight can be assumed as the "
            "aid unit is not a weight. Add a column weight, with each type's gross weight in tonnes."
        )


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
    files: Sequence[tuple[str, PathLike]], options: ImportOptions, errors: ErrorCollector
) -> list[Layer]:
    """Return a layer for each (role, path) pair.

    An unreadable file or an unknown column raises InputError at once. Errors in single cells are added to
    `errors`, to be reported with those that later steps find.
    """
    user_headings = {field: heading_key(heading) for field, heading in options.columns.items()}
    cell_problems: list[str] = []
    errors.problems += [
        f"column: {field!r} is not a field. {suggest(field, FIELDS)}"
        for field in user_headings
        if field not in FIELDS
    ]
    layers = [
        layer
        for role, file in files
        if (
            layer := errors.attempt(read_layer, Path(file), role, user_headings, cell_problems, options.rules)
        )
    ]
    headings = [heading for layer in layers for heading in layer.table.headings if heading]
    for field, heading in user_headings.items() if len(layers) == len(files) else ():
        if heading not in map(heading_key, headings):
            errors.problems.append(
                f"column, {field}: no file has {options.columns[field]!r}. {suggest(heading, headings)}"
            )
    if errors.problems:
        _raise_any(errors.problems + cell_problems)
    errors.problems += cell_problems
    return layers


def _build_instance(data: dict[str, Any], options: ImportOptions) -> Instance:
    """Return the validated instance. If `deliver` is not given, it is an upper bound on the delivery."""
    for field, remedy in (("supply", "a column supply"), ("demand", "a column demand or population")):
        if not any(node.get(field) for node in data["nodes"]):
            raise InputError(
                [f"sites: none has any {field}. Give a list with {remedy}, or name one with --column."]
            )
    instance = Instance.from_dict(data | {"deliver": options.deliver or data["kit"]}, "import")
    if not options.deliver:
        kits, note = (_most_under_field_rules if options.rules == "field" else _most_under_paper_rules)(
            instance
        )
        note += " Change it in settings."
        changes = {"deliver": amount_of(max(1, kits), instance.kit), "assumed": ("deliver",)}
        instance = instance.model_copy(update=changes | {"assumptions": (*instance.assumptions, note)})
    for warning in data_warnings(instance):
        warn(warning)
    return instance


def _most_under_paper_rules(instance: Instance) -> tuple[int, str]:
    """Return an upper bound on the kits that can be delivered, and a sentence that explains it."""
    from hybrid_relief.paper.bounds.infeasibility import max_kits
    from hybrid_relief.paper.network import build_network

    network = build_network(instance)
    kits = max_kits(replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS)))
    return kits, "The amount to deliver is all that stock, need, roads and fleet seem to allow."


def _most_under_field_rules(instance: Instance) -> tuple[int, str]:
    """Return an upper bound on the kits that can be delivered, and a sentence that explains it."""
    from hybrid_relief.engine.reasons import DELIVER_MAX
    from hybrid_relief.field.bounds.infeasibility import infeasibility_reason, max_kits
    from hybrid_relief.field.network import build_network

    network = build_network(instance)
    network = replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS))
    kits = max_kits(network)
    # Where the roads hold back some of the stock that is needed, the user should know which roads.
    wanted = min(network.deliver, int(network.supply.sum()))
    if kits < wanted and (
        reason := infeasibility_reason(replace(network, deliver=wanted), delivering(instance, wanted))
    ):
        warn(f"Not every need can be met: {reason.removesuffix(f', or {DELIVER_MAX}').rstrip('.')}.")
    if kits > (most := limits.MOST_LOADS * int(network.capacity[network.class_type].max(initial=0))):
        return most, f"The amount to deliver is cut to the limit of {limits.MOST_LOADS:,} full loads."
    return (
        kits,
        "The amount to deliver is all that stock and need allow, at the sites that vehicles can reach.",
    )
