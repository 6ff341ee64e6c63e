"""Names the unread columns of an input file that its author probably meant to be read."""

from hybrid_relief.files.tables.cells import holds_number
from hybrid_relief.files.tables.headings.matching import (
    AcceptedHeadings,
    Matcher,
    mistyped_field,
    resembled_field,
)
from hybrid_relief.files.tables.headings.measures import measures_for
from hybrid_relief.files.tables.headings.words import plain_words, word_set
from hybrid_relief.files.tables.text import as_text
from hybrid_relief.importing.formats.columns import FIELD_RULE_COLUMNS, headings_for
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.problem.errors import listed

# The fields whose absence changes a plan without any error. OpenStreetMap has no tags like the first few.
_NOT_IN_OSM = word_set("availability damage assault assault_min min_convoy")
_WATCHED = _NOT_IN_OSM | word_set(
    "length speed oneway status closed max_weight lat lon supply demand population priority hub overnight "
    "cost_fixed cost_per_km cost_per_load_km weight stop_minutes handling_minutes date"
)
_LIMITS = ("status", "max_weight")  # a second column for one of these may be the stricter
_STATE = word_set("status state condition available operational serviceable statut etat estado")
_ABOUT_A_VALUE = word_set("date source updated notes comment comments")


def name_near_misses(layer: Layer, names: AcceptedHeadings) -> None:
    """Name each unused column that seems to hold a field which no column gives, or a further limit."""
    table = layer.table
    given = table.columns.keys() - _LIMITS
    given |= {"lat", "lon", "length"} if layer.shapes else set()
    given |= {"lat", "lon"} if "coordinates" in given else set()
    given |= {"population"} if "demand" in given else set()
    absent = {name: accepted for name, accepted in names.items() if name in _WATCHED - given}
    loosely = {name: absent[name] for name in absent if name in _NOT_IN_OSM or not layer.is_osm}
    for label in table.unknown_labels():
        name = mistyped_field(label, absent) or resembled_field(label, loosely)
        if name and not (name in _LIMITS and _ABOUT_A_VALUE.intersection(plain_words(label))):
            layer.account.caution(
                f"the column {label!r} is not read. Did you mean {name!r}? If so, rename it or use --column."
            )
    for at, label in table.unused_columns().items():
        if at not in table.recognised and (doubt := _doubt(layer, at, label, names)):
            layer.account.caution(f"the column {label!r} is not read, {doubt}")


def _doubt(layer: Layer, column: int, label: str, names: AcceptedHeadings) -> str:
    """Return what is lost if an unused column gives a further amount or the state of vehicles, or ""."""
    cells = (as_text(cell) for _, cell in layer.table.cells(column))
    if layer.account.role == "fleet" and _STATE.intersection(plain_words(label)) and len(set(cells)) > 1:
        return "so every vehicle counts. Delete the rows of those that cannot be used."
    amounts: AcceptedHeadings = {
        name: names[name] for name in ("supply", "demand") if name in layer.table.columns
    }
    if (name := resembled_field(label, amounts)) and any(map(holds_number, cells)):
        return f"and so is not part of {name}. If it should be, add it to that column."
    return ""


def warn_of_field_columns(layer: Layer, options: ImportOptions) -> None:
    """Warn of the columns that would change a plan under field rules, and that the paper's rules ignore."""
    table, role = layer.table, layer.account.role
    names = headings_for(role, options.columns, "field")
    matcher = Matcher(
        {name: names[name] for name in FIELD_RULE_COLUMNS[role] if name in names}, measures_for()
    )
    found = {each.column for each in matcher.candidates(table.headings, table.tags)}
    if ignored := [label for column, label in table.unused_columns().items() if column in found]:
        table.caution(listed("column", ignored), "ignored under the paper's rules. Use --rules field.")
