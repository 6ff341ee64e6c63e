"""The import from start to finish: read the files, build the network, reduce it, and make the instance."""

from collections.abc import Iterable, Iterator
from typing import Any

from hybrid_relief.files.import_log import ImportLog, issuing_warnings
from hybrid_relief.files.questions import Answer, QuestionsError
from hybrid_relief.files.storage import PathLike, collector_paused
from hybrid_relief.files.vehicle_defaults import assume_volumes
from hybrid_relief.importing.amounts import settle_amounts
from hybrid_relief.importing.assembly import assumptions, choose_kit_size, network_tables
from hybrid_relief.importing.bays import assume_bays_and_hours
from hybrid_relief.importing.closure_matching import apply_closures
from hybrid_relief.importing.closures import read_closures
from hybrid_relief.importing.dates import ask_about_start, date_assumptions
from hybrid_relief.importing.fleet import read_fleet
from hybrid_relief.importing.incidents import read_incidents
from hybrid_relief.importing.item_lists import read_item_lists, set_aside_amounts
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.modes import AIR, air_links, assume_hubs, depots_by_mode, landing_places
from hybrid_relief.importing.nights import ask_about_hours, settle_nights
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.positions import mistakes_among_towns
from hybrid_relief.importing.reading import COLUMNS, read_layers
from hybrid_relief.importing.recipe import Recipe
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.roads.reading import links_from_lines
from hybrid_relief.importing.roads.reduction import reduce_network, without_weight_limits
from hybrid_relief.importing.roads.town_pairs import links_from_town_pairs
from hybrid_relief.importing.sites import NEEDS, Site, SiteIndex
from hybrid_relief.importing.unread import check_unread_columns
from hybrid_relief.planning.amounts import why_not_all
from hybrid_relief.problem import limits
from hybrid_relief.problem.consistency import too_many_places
from hybrid_relief.problem.data_warnings import data_warnings, unreachable_nodes
from hybrid_relief.problem.errors import InputError, error_at, listed
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.rule_names import FORMAT_OF, ROAD

_OPTION_NAMES = {"columns": "column", "parts": "sheet"}
_SETTINGS = ("rules", "day_start", "day_end", "start", "aid_unit", "currency", "deliver")  # an instance's too
_WHY_LISTED = {"supply", *NEEDS, "priority", "hub", "overnight", "bays", "opens", "landing"}
_NAMES_IN_A_WARNING = 6  # `listed` cuts a longer list short


def import_maps(
    recipe: PathLike | None = None, *, name: str = "", answers: Iterable[Answer] = (), **keywords: Any
) -> Instance:
    """Return an instance built from a road map, one or more site lists, a fleet list and any other lists.

    `keywords` are the files and options of `hybrid-relief import`, and amend the `recipe`, if there is one.
    `columns` is a dict from field to heading, and `parts` is a dict from a file's role or name to its sheet
    or layer. Raises InputError, which lists the errors of all the files together, or QuestionsError, whose
    questions offer the `answers` for the next call.
    """
    given = {_OPTION_NAMES.get(key, key.replace("_", "-")): value for key, value in keywords.items()}
    chosen = (Recipe.load(recipe) if recipe else Recipe()).updated(given).answered(answers)
    with issuing_warnings(ImportLog(chosen.answers)) as log:
        return run_import(chosen, name, log)


@collector_paused()
def run_import(recipe: Recipe, name: str | None, log: ImportLog) -> Instance:
    """Return the instance that a recipe describes. Raises InputError or QuestionsError.

    The caller can show `log` even then, since each step adds to it.
    """
    instance = log.attempt(_instance_in, recipe, name, log)
    problems = dict.fromkeys(log.problems)
    if questions := log.questions():
        raise QuestionsError(questions, problems)
    if not instance:
        raise InputError(problems)
    return instance


def _instance_in(recipe: Recipe, name: str | None, log: ImportLog) -> Instance:
    """Return the instance. Raises InputError if the log has errors or questions."""
    files, options = recipe.files(), recipe.settings().checked()
    name = name or (recipe.out.stem if recipe.out else files[0][1].name.partition(".")[0]) or "import"
    if has_items := "needs" in recipe.options:
        _require_options_for_items(options)
    layers, sites = read_layers(files, options, log), SiteIndex()
    [roads], [fleet], lists = layers["roads"], layers["fleet"], layers["sites"]
    for layer in lists:
        sites.read(layer)
        if not (has_items or layer.table.columns.keys() & _WHY_LISTED):
            layer.log.caution("gives no supply, demand or population. Name any with --column.")
    if has_items:
        set_aside_amounts(lists, layers["stock"] + layers["needs"])
    settle_amounts(sites.all, lists, options, log.overall)
    ask_about_hours(lists, options, log.overall)
    for layer in (layer for of_role in layers.values() for layer in of_role):
        check_unread_columns(layer, COLUMNS[layer.log.role], options)
    if roads.shapes:
        sites.require_positions()
    links = links_from_lines(roads, options) if roads.shapes else links_from_town_pairs(roads, sites, options)
    if not roads.log.row_count:
        roads.log.error("has no roads. Give a row for each road, or a map.")
    vehicles = read_fleet(fleet, sites, options)
    types = vehicles.get("vehicle_types", [])
    cargo = read_item_lists(layers, sites, options) if has_items else {}
    ask_about_start(cargo | vehicles, options, log.overall)
    incidents = [each for layer in layers["incidents"] for each in read_incidents(layer)]
    closures = [each for layer in layers["closures"] for each in read_closures(layer, options.rules)]
    if options.rules == "field":
        weights = any(each.max_weight for each in links) or any(each.limits.max_weight for each in closures)
        log.problems += _field_problems(weights, sites.all, types)
    log.raise_any()
    if any(item["volume"] for item in cargo.get("items", ())):
        assume_volumes(types, options.tonnes_per_unit or 1)
    assume_hubs(sites.all, depots := depots_by_mode(vehicles))
    landings = landing_places(sites.all, bases := depots.get(AIR, set()), log)
    options = settle_nights(sites.all, {group["depot"] for group in vehicles["fleet"]}, options)
    # The sites come first, so that a closure cuts off only the sites that lie behind it.
    links = _with_sites(links, roads, sites, {site.id for site in landings}, options, log)
    links = apply_closures(closures, links, roads, sites, options)
    if options.rules == "paper":
        links = without_weight_limits(links, vehicles, roads.log, options)
        for kind in types:  # the paper's instances have no gross weights
            kind.pop("weight", None)
    kept, options = reduce_network(links, sites.all, vehicles, incidents, options, log)
    if log.questions():  # what follows would warn of readings that the answers replace
        raise InputError([])
    kit = 1 if has_items else options.kit or choose_kit_size(sites.all, types)
    sentences = list(assumptions(roads, len(links), kept, sites.all, types, incidents, options))
    sentences += date_assumptions(cargo.get("stock", []))
    if flights := list(air_links(landings, bases, kept)):
        sentences.append(f"Any aircraft flies straight between any of {len(landings):,} landing places.")
    if options.rules == "field":
        sentences += assume_bays_and_hours(sites.all, kept + flights, vehicles, options)
    data = network_tables(kept + flights, sites.all, kit, options.overnight) | vehicles | cargo
    return _validated(data | {"name": name, "kit": kit, "assumptions": sentences}, options, log)


def _require_options_for_items(options: ImportOptions) -> None:
    """Raise InputError for the options that do not go with lists of items."""
    given = [f"--{name}" for name in ("deliver", "kit", "ration") if getattr(options, name)]
    given += ["--rules paper"] * (options.rules == "paper")
    given += [f"--aid-unit {options.aid_unit}"] * (not options.tonnes_per_unit)
    if given:
        raise InputError(f"{option}: does not go with --stock and --needs. Leave it out." for option in given)


def _field_problems(has_weight_limits: bool, sites: list[Site], types: list[dict[str, Any]]) -> Iterator[str]:
    """Yield the errors under field rules that can be told before the slow work on a map."""
    places = sum(site.holds_aid or bool(site.quantities.get("demand")) for site in sites)
    if places > limits.MOST_PLACES:
        yield f"sites: {too_many_places(places)}"
    if has_weight_limits and (names := [kind["id"] for kind in types if "weight" not in kind]):
        cause = "roads have weight limits, and no weight can be assumed as the aid unit is not a weight."
        yield f"fleet, {listed('type', names)}: {cause} Add a column weight, with gross weights in tonnes."


def _with_sites(
    links: list[RoadLink],
    roads: Layer,
    sites: SiteIndex,
    by_air: set[str],
    options: ImportOptions,
    log: ImportLog,
) -> list[RoadLink]:
    """Return the network with a node for each site. Raises InputError."""
    if not roads.shapes:
        log.problems += mistakes_among_towns(links, sites.all)
        log.raise_any()
        return links
    # These need the GIS libraries.
    from hybrid_relief.importing.roads.junctions import split_at_junctions
    from hybrid_relief.importing.roads.snapping import snap_sites, with_landings

    driven, others = [link for link in links if link.mode == ROAD], list[RoadLink]()
    for mode in sorted({link.mode for link in links} - {ROAD}):
        lines = split_at_junctions([link for link in links if link.mode == mode], roads.log)
        others += with_landings(lines, sites.all, options.snap_km)
    served = by_air | {end for link in others for end in (link.tail, link.head) if isinstance(end, str)}
    return (
        driven and snap_sites(split_at_junctions(driven, roads.log), sites.all, served, options, log)
    ) + others


def _validated(data: dict[str, Any], options: ImportOptions, log: ImportLog) -> Instance:
    """Return the instance of these tables, with the options' settings and with what the log has to report."""
    for field in ("supply", "demand"):
        if not any(node.get(field) for node in data["nodes"]):
            role = {"supply": "stock", "demand": "needs"}[field] if "items" in data else "sites"
            raise error_at(role, f"none has any {field}. Give a column for it, or name one with --column.")
        for node in data["nodes"] if "items" in data else ():  # the instance works it out again
            node.pop(field, None)
    data |= {name: getattr(options, name) for name in _SETTINGS} | {"days_off": options.weekdays_off}
    data |= {"format": FORMAT_OF[options.rules], "shares": "fair" if options.rules == "field" else "free"}
    instance = Instance.from_dict(data, "import")
    if options.rules == "field" and not options.deliver and (reason := why_not_all(instance)):
        log.caution(f"Not every need can be met: {reason}.")
    for warning in data_warnings(instance):
        log.caution(warning)
    if len(unreached := unreachable_nodes(instance)) > _NAMES_IN_A_WARNING:
        log.name_sites(unreached, "on no open road from a depot and back, as imported.")
    return instance.model_copy(update={"assumptions": (*instance.assumptions, *log.sentences())})
