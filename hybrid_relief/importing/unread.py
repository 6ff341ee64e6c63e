"""Asks about each column that no field has taken, and that looks as if it changes what a row means."""

import datetime
import re
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hybrid_relief.files.import_log import ABOUT_SITES
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NOT_KNOWN, as_date, holds_number, is_day_first
from hybrid_relief.files.tables.matching import AcceptedHeadings, resembled_field
from hybrid_relief.files.tables.text import (
    as_text,
    heading_key,
    name_key,
    parse_heading,
    plain_words,
    word_set,
)
from hybrid_relief.files.tables.units import PERIODS
from hybrid_relief.importing.columns import Field, headings_for
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.roads.status import CLOSED, read_status, sounds_restricted
from hybrid_relief.importing.roads.tags import flag


def _words(text: str) -> re.Pattern[str]:
    """Return a pattern that finds any of these words in a heading or a value. A `-` stands for a space."""
    return re.compile(rf"\b(?:{'|'.join(text.split()).replace('-', ' ')})\b")


_STATUS = _words(
    r"""\w*status statut condition active closed open operational functional working serviceable availab\w+
    in-service accessible access etat disponible activo situation situacion grading passab\w+ security"""
)
_IN_USE = _words(
    "active actif activo activa open ouvert abierto yes oui si true 1 working operational functional"
)
_OUT_OF_USE = _words(
    r"""closed inactive decommissioned abandoned evacuated relocated cancell?ed destroyed broken repairs?
    maintenance workshop sold stolen unavailable out-of-\w+ fermee? inactif panne cerrad[oa] inactiv[oa]
    averiado"""
)
_ITEM = _words(
    "items? commodity commodities product sector cluster article produit secteur articulo producto"
)
_ENDING = _words(r"clos\w+ expir\w+ until end-date date-end date-de-fin fecha-de-fin valid-to")
_TIMING = _words(r"eta arriv\w+ expected due deadline (?:available|needed|required)-(?:from|by|on) llegada")
_PART = _words(
    r"availab\w+ disponibles? operational serviceable working broken delivered received distributed reserved "
    "committed remaining gap outstanding"
)
_PRICE = _words("costs? price rate tariff? hire cout prix costo coste precio tarifa")
_CONVOY = _words(r"escort\w* escoltas? convo[iy]s?")
_LIMIT = _words(
    r"\w*(?:weight|load|limit)\w* tonnage tonnes tons capacity poids charge peso carga axle height"
)
_REMARKS = _words(r"comment\w* remar\w+ notes? notas? observa\w+ description fixme")
# The cells under these name or date something, as `Cut Bank` does, and do not describe it.
_LABEL = _words(r"\w*name\w* nom nombre wikipedia source date updated ref destination")

# The fields whose absence changes a plan without any error
_WATCHED = word_set(
    "length speed oneway availability damage assault assault_min min_convoy lat lon supply demand population "
    "households priority hub overnight cost_fixed cost_per_km cost_per_load_km weight stop_minutes "
    "handling_minutes date status max_weight"
)
_OSM_TAGS = word_set("speed oneway status max_weight date")  # many of its other tags are named like these
_BLANKS = NOT_KNOWN | {"-"}
_MOST_VALUES = 8


@dataclass
class _Column:
    """A column that is not read, with its cells as text by row number."""

    layer: Layer
    name: str
    index: int
    cells: dict[int, str]
    absent: AcceptedHeadings  # the watched fields that it may hold

    @cached_property
    def heading(self) -> str:
        return " ".join(sum(parse_heading(self.name), ()))

    @cached_property
    def values(self) -> list[str]:
        return list({name_key(text): text for text in self.cells.values()}.values())

    @cached_property
    def is_numeric(self) -> bool:
        return 2 * sum(map(holds_number, self.cells.values())) > len(self.cells)

    @cached_property
    def resembles(self) -> str:
        """The watched field that its heading nearly names, or ""."""
        return resembled_field(self.name, self.absent) or ""

    def dates(self) -> dict[int, datetime.date]:
        """Return each row's date, or nothing if this is no column of dates. An unclear one is day first."""
        day_first = is_day_first(self.values) is not False
        with suppress(ValueError, OverflowError):
            texts = {} if self.is_numeric else self.cells
            return {number: date for number, text in texts.items() if (date := as_date(text, day_first))}
        return {}

    def read_as(self, field: str, heading: str = "") -> Answer:
        return Answer.by(f"Read it as {field}", "column", f"{field}={heading or self.name}")

    def keeping(self) -> list[Answer]:
        """Return an answer that keeps the rows of each value, or one with a blank if there are many."""
        if len(self.values) > _MOST_VALUES:
            return [Answer.by("Keep the rows with one value", "where", f"{self.name}=VALUE", blank="VALUE")]
        return [
            Answer.by(f"Keep the rows with {text}", "where", f"{self.name}={text}") for text in self.values
        ]

    def ask(self, doubt: str, why: str, answers: list[Answer], rows: Container[int] | None = None) -> bool:
        """Ask about some rows, or else all, with the further answer that the column does not matter."""
        cells = {number: text for number, text in self.cells.items() if rows is None or number in rows}
        answers = [*answers, Answer.by("Go on without this column", "ignore", self.name)]
        text = f"The column {self.name!r} is not read, but {doubt}."
        self.layer.log.ask(text, why, answers, cells, (text[:80] for text in cells.values()))
        return True


def check_unread_columns(layer: Layer, fields: Mapping[str, Field], options: ImportOptions) -> None:
    """Ask about the unread columns of a file that no option has settled. `fields` are all of its role's."""
    table, log = layer.table, layer.log
    given = {*table.columns, *(("lat", "lon", "length") if layer.shapes else ())} - {"status", "max_weight"}
    given |= _OSM_TAGS if layer.is_osm else set()
    given |= {"lat", "lon"} if "coordinates" in given else set()
    given |= {"population", "households"} if given & {"demand", "population"} else set()
    absent = headings_for(
        {name: fields[name] for name in fields if name in _WATCHED - given}, options.columns
    )
    unwanted = headings_for({name: fields[name] for name in fields if options.columns.get(name) == ""}, {})
    for name, at in [(table.name(at), at) for at in table.unused_columns() if at not in table.recognised]:
        cells = {n: text for n, cell in table.cells(at) if (text := as_text(cell)).casefold() not in _BLANKS}
        column = _Column(layer, name, at, {n: text for n, text in cells.items() if n in layer.rows}, absent)
        is_settled = name in layer.asked_about or any(log.given(option, name) for option in ABOUT_SITES)
        if not column.cells or is_settled or resembled_field(name, unwanted):
            continue
        if options.rules == "paper" and column.resembles in absent and fields[column.resembles].is_field_rule:
            log.caution(f"the column {name!r} is ignored under the paper's rules. Use --rules field.")
        elif layer.is_osm and log.role in ("roads", "closures"):  # it has hundreds of tags
            if not _near_miss(column) and _REMARKS.search(column.heading):
                _remarks(column)
        else:
            any(check(column) for check in _CHECKS[log.role])


def _near_miss(column: _Column) -> bool:
    field = column.resembles
    may_be_words = field in ("oneway", "hub", "overnight", "date", "priority", "lat", "lon", "status")
    if (
        not field
        or not (column.is_numeric or may_be_words)
        or (field == "status" and _LABEL.search(column.heading))
    ):
        return False
    return column.ask(f"may hold {field}", "Its values would be lost.", [column.read_as(field)])


def _status(column: _Column) -> bool:
    """Ask about a column that says which sites or vehicles are in use, by its heading or by a value."""
    words = [" ".join(plain_words(text)) for text in column.values]
    is_marked = any(map(_OUT_OF_USE.search, words)) and not _LABEL.search(column.heading)
    is_all_in_use = all(map(_IN_USE.fullmatch, words)) and "closed" not in column.heading
    is_named = _STATUS.search(column.heading) and len(words) <= _MOST_VALUES and not column.dates()
    if not (is_marked or (is_named and not is_all_in_use)):
        return False
    answers = column.keeping()
    if not is_named:  # remarks, of which only some are a status
        out = [text for text, plain in zip(column.values, words, strict=True) if _OUT_OF_USE.search(plain)]
        options = (f"{column.name}={text}" for text in out)
        answers = [Answer.by(f"Leave out the rows with {' or '.join(out)[:200]}", "without", *options)]
    why = (
        "A closed site would get aid." if column.layer.log.role == "sites" else "Every vehicle would be used."
    )
    return column.ask("may say which rows are in use", why, answers)


def _item(column: _Column) -> bool:
    if not _ITEM.search(column.heading) or column.is_numeric or len(column.values) < 2:
        return False
    why = "A plan has one kind of aid, so a site that needs soap could be served from a store of rice."
    return column.ask("names several items", why, column.keeping())


def _dates(column: _Column) -> bool:
    """Ask about dates on which a row has ended, or before which its stock or vehicles are not there."""
    rows, today, dates = column.layer.rows, datetime.date.today(), column.dates()
    if _ENDING.search(column.heading):
        found = {number for number, date in dates.items() if date < today}
        doubt, why = "has dates that have passed", "A row that has ended would still count."
    else:
        is_timing = bool(_TIMING.search(column.heading)) and len(set(dates.values())) > 1
        found = {n for n, date in dates.items() if is_timing or (date > today and rows[n].get("supply"))}
        doubt, why = (
            "may say when aid is there or is due",
            "A plan has all its stock and vehicles at the start.",
        )
    options = dict.fromkeys(f"{column.name}={column.cells[number]}" for number in sorted(found))
    answers = [Answer.by("Leave out these rows", "without", *options)] * (len(found) < len(rows))
    if len(options) < len(column.values) or not found:
        return bool(found) and column.ask(doubt, why, answers, found)
    return column.ask(doubt, why, column.keeping() if len(options) > 1 else answers, found)


def _other_amount(column: _Column) -> bool:
    """Ask about a number that may be a part of an amount that is read, or add to it."""
    table = column.layer.table
    read: dict[str, str] = {
        field: table.name(table.columns[field])
        for field in ("supply", "demand", "count")
        if field in table.columns
    }
    if not (read and column.is_numeric):
        return False
    if field := resembled_field(column.name, {field: (field, heading_key(read[field])) for field in read}):
        added = Answer.by(f"Add it to {read[field]!r}", "column", f"{field}={read[field]}+{column.name}")
        answers = [column.read_as(field), *[added] * (field != "count")]
    elif _PART.search(column.heading) and not set(column.values) <= {"0", "1"}:
        answers = [column.read_as(field) for field in read]
    else:
        return False
    why = f"Only {' and '.join(map(repr, read.values()))} would count."
    return column.ask("may be the number that counts", why, answers)


def _price(column: _Column) -> bool:
    if not (_PRICE.search(column.heading) and column.is_numeric):
        return False
    words = set(column.heading.split())
    is_per_km, is_per_load = bool(words & {"km", "mile"}), bool(words & {"t", "ton", "tonne", "mt", "kg"})
    field = {(False, False): "cost_fixed", (True, False): "cost_per_km", (True, True): "cost_per_load_km"}
    fitting = "" if words & PERIODS else field.get((is_per_km, is_per_load), "")
    why = "A plan prices each vehicle, each km and each tonne-km. A price per tonne or day is none."
    return column.ask("holds a price", why, [column.read_as(fitting)] * (fitting in column.absent))


def _road_limit(column: _Column) -> bool:
    heading, name = column.heading, column.name
    if _CONVOY.search(heading) and (
        rows := [n for n, text in column.cells.items() if text.casefold() not in ("no", "0")]
    ):
        marks = dict.fromkeys(column.cells[number] for number in rows)
        pair = Answer.by("", "means", *(f"{name}:{text}=2" for text in marks)).options
        escorted = Answer(
            "These roads need two vehicles together", column.read_as("min_convoy").options + pair
        )
        answers = [escorted, *[column.read_as("min_convoy")] * column.is_numeric]
        why = "Vehicles would drive these roads alone. min_convoy counts the whole convoy, escorts included."
        return column.ask("may call for a convoy", why, answers * ("min_convoy" in column.absent), rows)
    if _LIMIT.search(heading) and column.is_numeric and not re.search("speed|vitesse|velocidad", heading):
        return column.ask(
            "may be a limit", "A heavy lorry would be sent there.", [column.read_as("max_weight")]
        )
    return False


def _road_status(column: _Column) -> bool:
    is_named = _STATUS.search(column.heading) or sounds_restricted(column.heading)
    if not is_named or column.dates() or _REMARKS.search(column.heading):
        return False
    why = (
        "A closed road would stay open."
        if column.layer.log.role == "roads"
        else "Every road would be closed."
    )
    is_yes_or_no = sounds_restricted(column.heading) and all(flag(text) is not None for text in column.values)
    return column.ask(
        "may say which roads are open", why, [column.read_as("closed" if is_yes_or_no else "status")]
    )


def _remarks(column: _Column) -> bool:
    """Ask about each free text that sounds like a closure, and read as a status each that has a meaning."""
    layer, log, name = column.layer, column.layer.log, column.name
    meant = set(log.meanings(name).values())
    for number, text in column.cells.items():
        row = layer.rows[number]
        if text in meant:
            layer.table.columns[key := f"status in {name}"] = column.index
            layer.table.rows[number][key] = row[key] = text
        elif _LABEL.search(column.heading) or not sounds_restricted(text) or _is_closed(layer, row):
            continue
        elif layer.is_osm and name in ("note", "description", "fixme", "comment"):
            log.remark(f"taken as open, though a mapper's {name} sounds like a closure", text[:80])
        else:
            answers = [
                Answer.by(f"The road is {status}", "means", f"{name}:{text}={status}")
                for status in ("closed", "restricted", "open")
            ]
            answers.append(Answer.by("Go on without this column", "ignore", name))
            why = "The column is not read, so a lorry could be sent down this road."
            log.ask(f"What does {text[:200]!r} under {name!r} mean?", why, answers, [number])
    return False


def _is_closed(layer: Layer, row: Mapping[str, Any]) -> bool:
    """Return whether a row's status closes its road. A closure needs none."""
    status = row.get("status", "closed" if layer.log.role == "closures" else "")
    return read_status(status) == CLOSED


# For each kind of file, in order. The first that asks settles a column.
_CHECKS: dict[str, tuple[Callable[[_Column], bool], ...]] = {
    "sites": (_near_miss, _other_amount, _item, _status, _dates),
    "fleet": (_price, _near_miss, _other_amount, _status, _dates),
    "incidents": (_near_miss,),
    "roads": (_road_limit, _near_miss, _road_status, _remarks),
    "closures": (_road_limit, _near_miss, _road_status, _remarks),
}
