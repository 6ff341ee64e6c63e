"""Deals with the columns that no field has taken: applies those that limit a road, and names near misses."""

from collections.abc import Container
from typing import Any

from hybrid_relief.files.import_log import first_few
from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.matching import AcceptedHeadings, Matcher, resembled_field
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, plain_words, word_set
from hybrid_relief.files.tables.units import measures_for
from hybrid_relief.importing.columns import Field, headings_for
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads import tags
from hybrid_relief.importing.roads.status import sounds_restricted
from hybrid_relief.problem.errors import listed

# The fields whose absence changes a plan without any error. OpenStreetMap has no tags like the first few.
_NOT_IN_OSM = word_set("availability damage assault assault_min min_convoy")
_WATCHED = _NOT_IN_OSM | word_set(
    "length speed oneway status closed max_weight lat lon supply demand population priority hub overnight "
    "cost_fixed cost_per_km cost_per_load_km weight stop_minutes handling_minutes date"
)
_STRICTEST_COUNTS = ("status", "max_weight")  # a second column for one of these may be the stricter
_STATE = word_set("status state condition available operational serviceable statut etat estado")
_ABOUT_A_VALUE = word_set("date source updated notes comment comments")

_WEIGHT_WORDS = word_set(
    "weight load tonnage tonnes tons capacity poids charge capacite peso carga capacidad"
)
# The cells under these name or describe something else, as `Cut Bank` and `sidewalk=proposed` do.
_OTHER_SUBJECTS = word_set("name wikipedia source destination sidewalk cycleway footway parking proposed lit")


def name_near_misses(layer: Layer, names: AcceptedHeadings) -> None:
    """Name each unused column that seems to hold a field which no column gives, or a further limit."""
    table = layer.table
    given = table.columns.keys() - _STRICTEST_COUNTS
    given |= {"lat", "lon", "length"} if layer.shapes else set()
    given |= {"lat", "lon"} if "coordinates" in given else set()
    given |= {"population"} if "demand" in given else set()
    absent = {name: accepted for name, accepted in names.items() if name in _WATCHED - given}
    loosely = {name: absent[name] for name in absent if name in _NOT_IN_OSM or not layer.is_osm}
    for label in table.unknown_labels():
        name = resembled_field(label, loosely)
        if name and not (name in _STRICTEST_COUNTS and _ABOUT_A_VALUE.intersection(plain_words(label))):
            layer.log.caution(
                f"the column {label!r} is not read. Did you mean {name!r}? If so, rename it or use --column."
            )
    for at, label in table.unused_columns().items():
        if at not in table.recognised and (doubt := _doubt(layer, at, label, names)):
            layer.log.caution(f"the column {label!r} is not read, {doubt}")


def _doubt(layer: Layer, column: int, label: str, names: AcceptedHeadings) -> str:
    """Return what is lost if an unused column gives a further amount or the state of vehicles, or ""."""
    cells = (as_text(cell) for _, cell in layer.table.cells(column))
    if layer.log.role == "fleet" and _STATE.intersection(plain_words(label)) and len(set(cells)) > 1:
        return "so every vehicle counts. Delete the rows of those that cannot be used."
    amounts: AcceptedHeadings = {
        name: names[name] for name in ("supply", "demand") if name in layer.table.columns
    }
    if (name := resembled_field(label, amounts)) and any(map(holds_number, cells)):
        return f"and so is not part of {name}. If it should be, add it to that column."
    return ""


def warn_of_field_columns(layer: Layer, columns: dict[str, Field], options: ImportOptions) -> None:
    """Warn of the columns that would change a plan under field rules, and that the paper's rules ignore."""
    table, unread = layer.table, {name: column for name, column in columns.items() if column.is_field_rule}
    matcher = Matcher(headings_for(unread, options.columns), measures_for())
    found = {each.column for each in matcher.candidates(table.headings, table.tags)}
    if ignored := [label for column, label in table.unused_columns().items() if column in found]:
        table.log.caution(f"{listed('column', ignored)}: ignored under the paper's rules. Use --rules field.")


def name_unread_limits(table: InputTable, open_rows: Container[int]) -> None:
    """Name each unused column in which one of these rows reads as closed, or as a weight limit."""
    found = []
    for column, label in table.unused_columns().items():
        words = plain_words(label)
        if _OTHER_SUBJECTS.intersection(words):
            continue
        is_weight = bool(_WEIGHT_WORDS.intersection(words))
        asks_if_closed = sounds_restricted(label)
        for number, cell in table.cells(column):
            if number in open_rows and (_is_limit(cell, is_weight) or (asks_if_closed and tags.flag(cell))):
                found.append(f"{label} ({table.row_name(number)}: {as_text(cell)[:40]})")
                break
    if found:
        table.log.caution(
            f"these columns are not read, but may close or limit a road: {first_few(found)}. "
            "To apply one, name it with --column status=HEADING or --column max_weight=HEADING."
        )


def _is_limit(cell: Any, is_under_weight: bool) -> bool:
    """Return whether a cell closes a road or states a weight. A bare number needs a heading of weight."""
    if holds_number(cell):
        return is_under_weight
    return isinstance(cell, str) and sounds_restricted(cell)
