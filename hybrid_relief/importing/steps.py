"""The import from start to finish: read the files, build the network, reduce it, and make the instance."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import ImportLog, issuing_warnings
from hybrid_relief.files.questions import Answer, QuestionsError
from hybrid_relief.files.storage import PathLike, collector_paused
from hybrid_relief.files.tables.cells import CellError, as_time_of_day
from hybrid_relief.importing.amounts import settle_amounts
from hybrid_relief.importing.assembly import (
    OvernightRule,
    assumptions,
    choose_kit_size,
    field_assumptions,
    network_tables,
)
from hybrid_relief.importing.closure_matching import apply_closures
from hybrid_relief.importing.closures import read_closures
from hybrid_relief.importing.doubts import ask_about_hours, ask_about_ration
from hybrid_relief.importing.fleet import read_fleet
from hybrid_relief.importing.incidents import read_incidents
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.positions import mistakes_among_towns
from hybrid_relief.importing.reading import read_layers
from hybrid_relief.importing.recipe import Recipe
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.roads.reading import links_from_lines
from hybrid_relief.importing.roads.reduction import reduce_network, without_weight_limits
from hybrid_relief.importing.roads.town_pairs import links_from_town_pairs
from hybrid_relief.importing.sites import SITE_COLUMNS, SiteIndex
from hybrid_relief.importing.unread import check_unread_columns
from hybrid_relief.planning.amounts import why_not_all
from hybrid_relief.problem import limits
from hybrid_relief.problem.consistency import too_many_places
from hybrid_relief.problem.data_warnings import data_warnings, unreachable_nodes
from hybrid_relief.problem.errors import InputError, listed
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import FORMAT_OF

_OPTION_NAMES = {"columns": "column", "parts": "sheet"}

_NAMES_IN_A_WARNING = 6  # `listed` cuts a longer list short


def import_maps(
    recipe: PathLike | None = None,
    *,
    name: str | None = None,
    answers: Iterable[Answer] = (),
    **keywords: Any,
) -> Instance:
    """Return an instance built from a road map, one or more site lists, a fleet list and any incidents.

    `keywords` are the files and options of `hybrid-relief import`, and amend the `recipe`, if there is one.
    `columns` is a dict from field to heading, and `parts` is a dict from a file's role or name to its sheet
    or layer. Raises InputError, which lists the errors of all the files together, or QuestionsError, whose
    questions offer the `answers` for the next call.
    """
    given = {_OPTION_NAMES.get(key, key.replace("_", "-")): value for key, value in keywords.items()}
    chosen = (Recipe.load(recipe) if recipe else Recipe()).updated(given).answered(answers)
    with issuing_warnings(ImportLog(chosen.answers)) as log:
        return run_import(chosen, name or (chosen.out.stem if chosen.out else None), log)


@collector_paused()
def run_import(recipe: Recipe, name: str | None, log: ImportLog) -> Instance:
    """Return the instance that a recipe describes. Raises InputError or QuestionsError.

    The caller can show `log` even then, since each step adds to it.
    """
    instance = log.attempt(_instance_in, recipe.files(), name, recipe.settings(), log)
    problems = dict.fromkeys(log.problems)
    if questions := log.questions():
        raise QuestionsError(questions, problems)
    if not instance:
        raise InputError(problems)
    return instance


def _instance_in(
    files: list[tuple[str, Path]], name: str | None, options: ImportOptions, log: ImportLog
) -> Instance:
    options, site_index = _checked_options(options, log), SiteIndex()
    layers = read_layers(files, options, log)
    [road_layer], [fleet_layer] = _of_role(layers, "roads"), _of_role(layers, "fleet")
    for layer in (lists := _of_role(layers, "sites")):
        site_index.read(layer)
    settle_amounts(site_index.all, lists, options)
    for layer in lists:
        check_unread_columns(layer, SITE_COLUMNS, options)
    ask_about_ration(site_index.all, options, log.overall)
    ask_about_hours(lists, options, log.overall)
    links = _read_links(road_layer, site_index, options)
    if not road_layer.log.row_count:
        road_layer.log.error("has no roads. Give a row for each road, or a map.")
    vehicles = read_fleet(fleet_layer, site_index, options)
    incidents = [each for layer in _of_role(layers, "incidents") for each in read_incidents(layer)]
    closures = [
        each for layer in _of_role(layers, "closures") for each in read_closures(layer, options.rules)
    ]
    if options.rules == "field":
        weights = any(each.max_weight for each in links) or any(each.limits.max_weight for each in closures)
        log.problems += _field_problems(weights, site_index, vehicles)
    log.raise_any()
    nights = OvernightRule.of(site_index.all, (group["depot"] for group in vehicles["fleet"]), options)
    # The sites come first, so that a closure cuts off only the sites that lie behind it.
    links = _with_sites(links, road_layer, site_index, options, log)
    links = apply_closures(closures, links, road_layer, site_index, options)
    if options.rules == "paper":
        links = without_weight_limits(links, vehicles, road_layer.log, options)
        for kind in vehicles["vehicle_types"]:  # the paper's instances have no gross weights
            kind.pop("weight", None)
    kept, options = reduce_network(links, site_index, vehicles, incidents, nights, options, log)
    if log.questions():  # what follows would warn of readings that the answers replace
        raise InputError([])
    kit = options.kit or choose_kit_size(site_index.all, vehicles["vehicle_types"])
    data: dict[str, Any] = {"name": name or files[0][1].name.partition(".")[0] or "import", "kit": kit}
    data |= {"format": FORMAT_OF[options.rules], "rules": options.rules}
    data |= {"day_start": options.day_start, "day_end": options.day_end}
    data |= {"aid_unit": options.aid_unit, "currency": options.currency}
    data |= network_tables(kept, site_index.all, kit, nights) | vehicles
    sentences = list(assumptions(road_layer, len(links), kept, site_index, incidents, options))
    if options.rules == "field":
        sentences += field_assumptions(kept, vehicles["vehicle_types"], nights, options)
    instance = _instance_of(data | {"assumptions": sentences}, options, log)
    _add_data_warnings(instance, log)
    return instance.model_copy(update={"assumptions": (*instance.assumptions, *log.sentences())})


def _add_data_warnings(instance: Instance, log: ImportLog) -> None:
    """Warn of the instance's suspect data, and see that the report names every site that is cut off."""
    for warning in data_warnings(instance):
        log.caution(warning)
    if len(unreached := unreachable_nodes(instance)) > _NAMES_IN_A_WARNING:
        log.name_sites(unreached, "on no open road from a depot and back, as imported.")


def _of_role(layers: list[Layer], role: str) -> list[Layer]:
    return [layer for layer in layers if layer.log.role == role]


def _checked_options(options: ImportOptions, log: ImportLog) -> ImportOptions:
    """Return the options with their driving hours written as 06:30. Raises InputError."""
    log.problems += options.problems()
    hours: dict[str, Any] = {}
    for name in ("day_start", "day_end"):
        try:
            hours[name] = None if (time := getattr(options, name)) is None else as_time_of_day(time)
        except CellError as error:
            log.problems.append(f"{name}: {error}")
    log.raise_any()
    return replace(options, **hours)


def _field_problems(
    has_weight_limits: bool, site_index: SiteIndex, vehicles: Mapping[str, Any]
) -> Iterator[str]:
    """Yield the errors under field rules that can be told before the slow work on a map."""
    places = sum(site.holds_aid or bool(site.quantities.get("demand")) for site in site_index.all)
    if places > limits.MOST_PLACES:
        yield f"sites: {too_many_places(places)}"
    types = (kind for kind in vehicles.get("vehicle_types", ()) if kind.get("capacity", -1) >= 0)
    if has_weight_limits and (names := [str(t["id"]) for t in types if "weight" not in t]):
        yield (
            f"fleet, {listed('type', names)}: roads have weight limits, and no weight can be assumed as the "
            "aid unit is not a weight. Add a column weight, with each type's gross weight in tonnes."
        )


def _read_links(roads: Layer, site_index: SiteIndex, options: ImportOptions) -> list[RoadLink]:
    """Return the links of a map's lines or of a table of town pairs. With a map, sites need positions."""
    if not roads.shapes:
        return links_from_town_pairs(roads, site_index, options)
    site_index.require_positions()
    return links_from_lines(roads, options)


def _with_sites(
    links: list[RoadLink], roads: Layer, sites: SiteIndex, options: ImportOptions, log: ImportLog
) -> list[RoadLink]:
    """Return the network with a node for each site. Raises InputError."""
    if not roads.shapes:
        log.problems += mistakes_among_towns(links, sites.all)
        log.raise_any()
        return links
    # These need the GIS libraries.
    from hybrid_relief.importing.roads.junctions import split_at_junctions
    from hybrid_relief.importing.roads.snapping import snap_sites

    return snap_sites(split_at_junctions(links, roads.log), sites.all, options, log)


def _instance_of(data: dict[str, Any], options: ImportOptions, log: ImportLog) -> Instance:
    """Return the validated instance. It states an amount to deliver only if the user has given one."""
    for field, remedy in (("supply", "a column supply"), ("demand", "a column demand or population")):
        if not any(node.get(field) for node in data["nodes"]):
            raise InputError(
                [f"sites: none has any {field}. Give a list with {remedy}, or name one with --column."]
            )
    is_field = options.rules == "field"
    settings = {"deliver": options.deliver, "shares": "fair" if is_field else "free"}
    instance = Instance.from_dict(data | settings, "import")
    if is_field and not options.deliver and (reason := why_not_all(instance)):
        log.caution(f"Not every need can be met: {reason}.")
    return instance
