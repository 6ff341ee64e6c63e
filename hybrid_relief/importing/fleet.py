"""Reads the fleet list, which has a row for each type and depot, or for each vehicle and its plate."""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from typing import Any

from hybrid_relief.files.questions import Answer, meaning_answers
from hybrid_relief.files.tables.cells import NOT_KNOWN
from hybrid_relief.files.tables.text import as_text, name_key, plain_words, word_set
from hybrid_relief.files.vehicle_defaults import with_defaults
from hybrid_relief.importing.layers import Field, Layer, fields
from hybrid_relief.importing.modes import CRAFT, mode_named
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.sites import SiteIndex
from hybrid_relief.problem import limits
from hybrid_relief.problem.consistency import NO_CAPACITY
from hybrid_relief.problem.errors import suggest
from hybrid_relief.problem.rule_names import ROAD

Row = dict[str, Any]

_PLATE_HEADINGS = """plate_no plate_number number_plate licence_plate license_plate registration reg_no placa
    registration_no registration_number call_sign vehicle_id truck_id immatriculation matricule matricula"""
FLEET_COLUMNS = {
    **fields("text", "type depot unit"),
    "plate": Field("text", _PLATE_HEADINGS),
    "mode": Field("text", "transport_mode mode_of_transport mode_de_transport modo"),
    "count": Field("whole"),
    "capacity": Field("number", "weight_cap weight_capacity payload_capacity"),
    "speed": Field("number", "max_speed top_speed"),
    **fields("number", "cost_fixed cost_per_km cost_per_load_km weight"),
    **fields(
        "number", "stop_minutes handling_minutes volume cost_per_day cost_per_tonne", is_field_rule=True
    ),
    **fields("moment", "available_from", is_field_rule=True),
}
_FIGURES = [name for name, column in FLEET_COLUMNS.items() if column.kind == "number"]
_IN_DOUBT = word_set("ferry train truck lorry trailer pickup")  # a boat trailer is no boat
_CREDIBLE = {"capacity": (0.05, 60), "weight": (0.05, 100), "speed": (1, 180)}  # in tonnes and km/h
_MOST_SUGGESTIONS = 10  # each takes time in step with the number of sites


def read_fleet(layer: Layer, sites: SiteIndex, options: ImportOptions) -> dict[str, list[Row]]:
    """Return the tables `vehicle_types` and `fleet`."""
    table, most, types, fleet = layer.table, limits.MOST_ROWS[options.rules], list[Row](), list[Row]()
    if not table.require_columns(("plate" if "plate" in table.columns else "type", "depot", "capacity")):
        return {}
    if len(layer.rows) > most["fleet"]:
        layer.log.error(f"{len(layer.rows):,} rows are past the limit of {most['fleet']:,}. Merge some.")
        return {}
    _settle_counts(layer)
    rows = dict(_sound_rows(layer, sites, options))
    _ask_about_figures(
        layer, [number for number in rows if _settle_mode(layer, number, options) == ROAD], options
    )
    for row in rows.values():
        kind, plates = _type_of(row, types), [row["plate"]] if "plate" in row and row["count"] else None
        fleet.append({"type": kind, "depot": row["depot"], "count": row["count"], "ids": plates})
        fleet[-1]["from"] = row.get("available_from")
        if len(types) > most["vehicle_types"]:
            remedy = "Give like vehicles one type and figures, or name plates with --column plate=HEADING."
            layer.log.error(f"is past the limit of {most['vehicle_types']} vehicle types. {remedy}")
            return {}
    if all(row.get("count") == 0 or number in layer.skipped for number, row in layer.rows.items()):
        layer.log.error("has no vehicles. Give a row with a type, depot, count and capacity.")
    _tell_apart(types, options.aid_unit)
    fleet = [group | {"type": group["type"]["id"]} for group in fleet]
    return {"vehicle_types": with_defaults(types, options.tonnes_per_unit, options.rules), "fleet": fleet}


def _settle_counts(layer: Layer) -> None:
    """Give a count of 1 to each row that is one vehicle, or ask where the counts are."""
    table, rows = layer.table, layer.rows.values()
    if not ({"count", "plate"} & table.columns.keys() or layer.log.accepts("one vehicle for each row")):
        answers = [Answer.by("One", "accept", "one vehicle for each row")]
        for at in table.unused_columns():
            if {as_text(cell).isdigit() for _, cell in table.cells(at)} == {True}:
                answers.append(Answer.by(f"As in {table.name(at)!r}", "column", f"count={table.name(at)}"))
        why = "No column has a count or a plate, and the plan must know how many vehicles there are."
        layer.log.ask("How many vehicles does each row stand for?", why, answers, layer.rows)
    for row in rows:
        if "plate" in row or "count" not in table.columns:
            row.setdefault("count", 1)
        if not plain_words(plate := row.get("plate", "")) or plate.casefold() in NOT_KNOWN:
            row.pop("plate", None)


def _sound_rows(layer: Layer, sites: SiteIndex, options: ImportOptions) -> Iterator[tuple[int, Row]]:
    """Yield the rows that have no errors, each with its depot's id, and reject the others."""
    known = {name: None for site in sites.all for name in (site.id, site.name) if name}
    first_row, capacities, bad_rows = dict[str, int](), dict[str, set[float]](), 0
    for number, row in layer.rows.items():
        stated = capacities.setdefault(name_key(row.get("type", "")), set())
        if "capacity" not in row and "type" in row and len(stated) == 1:
            [row["capacity"]] = stated
        stated.update([row["capacity"]] if "capacity" in row else ())
        errors = list(_errors_in(row, layer.table.rows[number], options))
        if not (depot := sites.find(row.get("depot", ""))) and "depot" in row:
            remedy = suggest(row["depot"], known) if bad_rows < _MOST_SUGGESTIONS else "Add it to a list."
            errors.append(("depot", f"{row['depot']!r} is not a site. {remedy}"))
        if "plate" in row and (first := first_row.setdefault(name_key(row["plate"]), number)) != number:
            errors.append(("plate", f"{row['plate']!r} is in row {first} too. List each vehicle once."))
        for error in errors:
            layer.reject(number, *error)
        bad_rows += bool(errors)
        if depot and not errors and {"count", "capacity"} <= row.keys():
            row["depot"] = depot.id
            yield number, row


def _errors_in(row: Row, cells: Row, options: ImportOptions) -> Iterator[tuple[str, str]]:
    """Yield (field, message) for each value of a row that is missing or out of range."""
    for name in ("plate" if "plate" in row else "type", "depot", "count", "capacity"):
        if name not in row and name not in cells:
            yield name, "is missing. Add it."
    if (vehicles := row.get("count", 0)) < 0 or vehicles % 1:
        yield "count", f"{vehicles:g} is not a whole number from 0 up. Give one."
    elif vehicles > 1 and "plate" in row:
        yield "count", "is above 1, beside a plate. Give each vehicle a row, or --ignore one of the columns."
    for name in (name for name in _FIGURES if row.get(name, 0) < 0):
        yield name, f"{row[name]:g} is too small. Give a number above 0."
    if row.get("capacity") == 0 and options.rules == "paper":
        yield "capacity", NO_CAPACITY


def _settle_mode(layer: Layer, number: int, options: ImportOptions) -> str:
    """Give a row the mode that it states, or that its type's name shows, and return it. Ask if in doubt."""
    row, log = layer.rows[number], layer.log
    words = {word.removesuffix("s") for word in plain_words(row.get("type", ""))}
    shown = [mode for mode in CRAFT if words & CRAFT[mode]]
    field = "mode" if plain_words(row.get("mode", "")) else "type"
    if field == "mode":
        mode = mode_named(row["mode"])
    elif shown or words & {"ferry", "train"}:
        mode = shown[0] if len(shown) == 1 and words.isdisjoint(_IN_DOUBT) else ""
    else:
        mode = ROAD
    if mode != ROAD:
        column, value = layer.table.heading(field), row[field]
        keys = {f"{value} on roads": ROAD} | {
            f"{value} by {each}": each for each in CRAFT if options.rules == "field"
        }
        mode = next((keys[key] for key in keys if log.accepts(key)), mode if mode in keys.values() else "")
        if not mode:
            answers = [Answer.by("Leave these rows out", "without", f"{column}={value}")]
            answers += [Answer.by(f"They go by {each}", "accept", key) for key, each in keys.items()]
            why = "A vehicle may be sent along any open link of its mode. The paper's rules have only roads."
            log.ask(f"{value!r} under {column!r} does not seem to go by road.", why, answers, [number])
    row["mode"] = mode or ROAD
    return mode


def _ask_about_figures(layer: Layer, numbers: list[int], options: ImportOptions) -> None:
    """Ask about the figures in these rows that no road vehicle has. An empty weight has its load added."""
    scales = {"capacity": options.tonnes_per_unit or 0, "weight": 1, "speed": 1}
    odd: dict[tuple[str, str], dict[int, str]] = {}  # by field and fault: the key that accepts each row
    for number in numbers:
        row = layer.rows[number]
        figures = {field: row.get(field, 0) * scale for field, scale in scales.items()}
        faults = {}
        for field, (least, most) in _CREDIBLE.items():
            key = f"{field} {figures[field]:g} {'km/h' if field == 'speed' else 't'}"
            if figures[field] and not least <= figures[field] <= most and not layer.log.accepts(key):
                faults[field] = "too large" if figures[field] > most else "too small", key
        if "weight" in row and scales["capacity"] and layer.log.accepts("empty weight"):
            row["weight"] = round(row["weight"] + figures["capacity"], 6)
        elif 0 < figures["weight"] <= figures["capacity"] and faults.keys() <= {"speed"}:
            faults["weight"] = "too small for its load", "empty weight"
        for field in faults.keys() & layer.table.rows[number].keys():
            odd.setdefault((field, faults[field][0]), {})[number] = faults[field][1]
    for (field, fault), keys in sorted(odd.items()):
        _ask_about_column(layer, field, fault, keys)


def _ask_about_column(layer: Layer, field: str, fault: str, keys: dict[int, str]) -> None:
    """Ask once about all the figures of a column that have one fault. `keys` would accept them, by row."""
    column, answers = layer.table.heading(field), []
    cells = list(dict.fromkeys(as_text(layer.table.rows[number][field]) for number in keys))
    if field != "speed" and (unit := {"too large": "kg", "too small": "t"}.get(fault)):
        answers.append(Answer.by(f"The column is in {unit}", "unit", f"{column}={unit}"))
    reading = "It is the empty weight: add the load" if "empty weight" in keys.values() else "It is right"
    answers.append(Answer.by(reading, "accept", *dict.fromkeys(keys.values())))
    if field != "capacity":
        answers.append(Answer.by(f"Assume a {field}", "ignore", column))
    if len(cells) == 1:
        blank = "TONNES" if field == "weight" and "weight" not in layer.table.units else "NUMBER"
        answers += meaning_answers(column, cells[0], {"Correct it": blank})
    why = "A vehicle's figures decide what it carries, how long it takes, and which bridges bear it."
    layer.log.ask(f"A vehicle's {field} under {column!r} is {fault}.", why, answers, keys, cells)


def _type_of(row: Row, types: list[Row]) -> Row:
    """Return the first type of a row's name whose figures agree with it, or a new one. It gains the row's."""
    name, figures = (
        row.get("type", "vehicle"),
        {each: row[each] for each in (*_FIGURES, "mode") if each in row},
    )
    for kind in types:
        if name_key(kind["id"]) == name_key(name) and kind | figures == figures | kind:
            kind.update(figures)
            return kind
    types.append({"id": name, **figures})
    return types[-1]


def _tell_apart(types: list[Row], aid_unit: str) -> None:
    """Add its capacity to the id of each type that shares its name, and a number if that is not enough."""
    names = Counter(name_key(kind["id"]) for kind in types)
    for kind in (kind for kind in types if names[name_key(kind["id"])] > 1):
        name, taken = f"{kind['id']} {kind['capacity']:g} {aid_unit}", {other["id"] for other in types}
        choices = (f"{name} ({number})" if number > 1 else name for number in count(1))
        kind["id"] = next(choice for choice in choices if choice not in taken)
