"""Reads the lists of stock and of needs: long, with a row for each item, or wide, with a column for each."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import (
    NO_VALUE,
    NOT_KNOWN,
    amount_in,
    holds_number,
    looks_like_date,
    split_unit,
)
from hybrid_relief.files.tables.matching import Matcher
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import alike, heading_key, name_key
from hybrid_relief.files.tables.units import (
    MULTIPLES,
    TONNES,
    ask_unit,
    given_unit,
    measures_for,
    tonnes_in,
    unit_words_in,
)
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS, SUMMED, base_field
from hybrid_relief.importing.amounts import counted_claims
from hybrid_relief.importing.dates import DATES, ask_about_last_year
from hybrid_relief.importing.items import ITEM_FIELDS, Catalogue, Item, singular, units_in
from hybrid_relief.importing.layers import Field, Layer, headings_for
from hybrid_relief.importing.options import ImportOptions
from hybrid_relief.importing.repeats import Claim, RepeatedRows
from hybrid_relief.importing.sites import SITE_COLUMNS, Site, SiteIndex

Row = dict[str, Any]


def _list_columns(total: str, headings: str) -> dict[str, Field]:
    names = ("quantity", "qty", "quantite", "cantidad", total, *OTHER_HEADINGS[total], *headings.split())
    amounts = " ".join(name + unit for unit in ("", "_kg", "_t", "_mt") for name in names)
    place = Field("text", f"{SITE_COLUMNS['name'].headings} store depot node entrepot magasin almacen bodega")
    return {"id": SITE_COLUMNS["id"], "name": place, **ITEM_FIELDS, "amount": Field("whole", amounts)}


STOCK_COLUMNS = _list_columns("supply", "on_hand quantity_on_hand balance closing_balance") | {
    "available_from": Field("moment", "from eta arrives arrival arrival_date"),
}
NEED_COLUMNS = _list_columns("demand", "quantity_needed qty_needed quantity_required quantity_requested") | {
    "earliest": Field("moment"),
    "due": Field("moment"),
    "priority": Field("share"),
}
_UNIT_IN_A_HEADING = re.compile(rf"(?i)(.*?)[\s_,]*(?:[(\[](?:in |en )?(.*)[)\]]|[\s_]({'|'.join(TONNES)}))")
_MOST_SUGGESTIONS = 20  # each takes time in step with the number of sites


class _Line(NamedTuple):
    """What one lot or need is, but for its amount."""

    site: str
    item: Item
    dates: tuple[tuple[str, str], ...]


def with_amounts_apart(table: InputTable) -> InputTable:
    """Return a list with each column of amounts read, and with a cell's own unit under a key of its own."""
    if table.columns.keys().isdisjoint(("item", "code")):
        of_sites = Matcher(headings_for(SITE_COLUMNS, {}), measures_for())
        wide = [
            at
            for at, label in table.unused_columns().items()
            if not (table.log.given("ignore", table.name(at)) or heading_key(label) in ("total", "no", ""))
            if not of_sites.fields([label]) and any(_is_amount(cell) for _, cell in table.cells(at))
        ]
        table = replace(table, columns=table.columns | {f"amount {at}": at for at in wide}).with_rows(
            table.rows
        )
    for row in table.rows.values():
        for key in [key for key in row if base_field(key) == "amount" and not looks_like_date(row[key])]:
            if isinstance(row[key], str) and not holds_number(row[key]) and (parts := split_unit(row[key])):
                row[key], row[f"{key} unit"] = parts
    return table


def _is_amount(cell: Any) -> bool:
    is_figure = holds_number(cell) or amount_in(cell) or split_unit(cell) or str(cell).casefold() in NOT_KNOWN
    return bool(is_figure) and not looks_like_date(cell)


def read_item_lists(
    layers: dict[str, list[Layer]], sites: SiteIndex, options: ImportOptions
) -> dict[str, Any]:
    """Return the tables `items`, `stock` and `needs`, and give each site their weights as its amounts."""
    tonnes = options.tonnes_per_unit or 1
    catalogue, tables, items = Catalogue(layers["items"], tonnes), dict[str, Any](), dict[Item, None]()
    by_id = {site.id: site for site in sites.all}
    for role, total in (("stock", "supply"), ("needs", "demand")):
        claims, rows, names = defaultdict[_Line, list[Claim]](list), list[Row](), Counter[str]()
        for layer in layers[role]:
            if options.start:
                ask_about_last_year(layer, options.start)
            own: dict[_Line, Claim] = {}
            for line, number, units in _List(layer, sites, catalogue).lines():
                label = f"{line.site} ({line.item.name or line.item.id})"
                amounts = own.setdefault(line, Claim(label, total, layer, {}, [])).amounts
                amounts[number] = amounts.get(number, 0) + units * line.item.weight / tonnes
            RepeatedRows(layer, list(own.values()), options.aid_unit).settle()
            for line, claim in own.items():
                claims[line].append(claim)
        for line, rivals in claims.items():
            counted = [(claim, number) for claim in counted_claims(rivals) for number in claim.amounts]
            weight = math.fsum(claim.amounts[number] for claim, number in counted)
            if units := _whole_units(weight * tonnes / line.item.weight, rivals[-1], line.item):
                row = {"node": line.site, "item": line.item.id, "amount": units, **dict(line.dates)}
                if role == "needs":
                    names[name := f"{line.site}/{line.item.id}"] += 1
                    stated = (claim.layer.rows[number].get("priority") for claim, number in counted)
                    row["id"] = name + f"/{names[name]}" * (names[name] > 1)
                    row["priority"] = max((each for each in stated if each is not None), default=None)
                rows.append(row)
                items[line.item] = None
                by_id[line.site].quantities[total] = by_id[line.site].quantities.get(total, 0) + weight
        tables[role] = rows
    return tables | {"items": [item.row(tonnes) for item in items]}


def _whole_units(units: float, claim: Claim, item: Item) -> int:
    """Return an amount in whole units: stock is rounded down, and a need up."""
    if math.isclose(units, round(units), rel_tol=1e-9):
        return round(units)
    whole, way = (math.floor(units), "down") if claim.field == "supply" else (math.ceil(units), "up")
    example = f"{claim.site}: {units:,.2f} as {whole:,} × {item.unit or 'unit'}"
    claim.layer.log.remark(f"rounded {way} to whole units", example)
    return whole


class _List:
    """One list of stock or of needs."""

    def __init__(self, layer: Layer, sites: SiteIndex, catalogue: Catalogue) -> None:
        self._layer, self._table, self._log = layer, layer.table, layer.log
        self._sites, self._catalogue = sites, catalogue
        self._keys = [key for key in layer.table.columns if base_field(key) == "amount"]
        self._is_long = not layer.table.columns.keys().isdisjoint(("item", "code"))
        self._unknown_sites: dict[str, list[str]] = {}  # with the nearest names

    def lines(self) -> Iterator[tuple[_Line, int, float]]:
        """Yield each amount that is understood, with its row's number, in its item's units."""
        layer, heading = self._layer, cache(self._item_and_unit)
        for number, row in layer.rows.items() if self._has_columns() else ():
            if not (keys := [key for key in self._keys if key in row]):
                self._log.remark("left out: no amount", f"row {number}")
            if not (keys and self._is_sound(number, keys) and (site := self._site(number))):
                continue
            dates = tuple((name.removeprefix("available_"), row[name]) for name in DATES if name in row)
            for key in keys:
                name, unit = heading(key)
                own = self._table.rows[number].get(f"{key} unit")
                word = own or given_unit(self._table, key) or unit or row.get("unit", "")
                name = row.get("item", "") if self._is_long else name
                if not (row[key] or self._catalogue.knows(name or row.get("code", ""))):
                    continue  # a 0 is worth no question
                amount = row[key] * (1 if own or unit else self._in_each_pack(number, key, word))
                if item := self._catalogue.find(self._log, number, row.get("code", ""), name, word):
                    units = amount and amount * self._size(number, key, item, word)
                    yield _Line(site.id, item, dates), number, units

    def _has_columns(self) -> bool:
        """Return whether the list names its sites and has amounts, and else log an error or ask."""
        table = self._table
        for at, label in () if self._is_long else table.unused_columns().items():
            is_filled = any(str(cell).casefold() not in NO_VALUE for _, cell in table.cells(at))
            if is_filled and self._catalogue.knows(label) and not self._log.given("ignore", table.name(at)):
                self._log.error("is an item, and has no number. Give its amounts.", table.column_place(label))
        if "id" not in table.columns and "name" not in table.columns:
            self._log.error("has no column that names the site. Add one, or give --column name=HEADING.")
        elif not self._keys:
            figures = [at for at in table.unused_columns() if any(_is_amount(c) for _, c in table.cells(at))]
            answers = [Answer.by(f"Read {n!r}", "column", f"amount={n}") for n in map(table.name, figures)]
            if answers and self._is_long:
                self._log.ask("Which column gives the amount?", "No heading says so.", answers)
            else:
                self._log.error(
                    "has no amounts. Give columns `item` and `amount`, or a column for each item."
                )
        return bool(self._keys and table.columns.keys() & {"id", "name"})

    def _item_and_unit(self, key: str) -> tuple[str, str]:
        """Return the item and the unit that a heading names. Ask about a unit that only a title gives."""
        table = self._table
        found = _UNIT_IN_A_HEADING.fullmatch(heading := table.heading(key))
        if found and not self._catalogue.knows(heading):
            return found[1] or heading, found[2] or found[3] or ""
        if tonnes_in(heading):
            return heading, heading
        for note in () if given_unit(table, key) or "unit" in table.columns else table.notes:
            for word in (word for word in unit_words_in(note) if word in TONNES or word in MULTIPLES):
                ask_unit(
                    table, f"The note {note[:60]!r} may give the amounts' unit.", self._keys, word, "units"
                )
        return heading, ""

    def _is_sound(self, number: int, keys: list[str]) -> bool:
        """Return whether a row has no fault, and else reject it."""
        row = self._layer.rows[number]
        faults = [(key, "is negative. Give 0 or more.") for key in (*keys, "priority") if row.get(key, 0) < 0]
        if row.keys().isdisjoint(("id", "name")):
            faults.append(("name", "is missing. Name the site."))
        if self._is_long and row.keys().isdisjoint(("item", "code")):
            faults.append(("item", "is missing. Name the item."))
        if "due" in row and row["due"] < row.get("earliest", "")[: len(row["due"])]:
            faults.append(
                ("due", f"{row['due']} is before earliest, {row['earliest']}. Correct one of them.")
            )
        for fault in faults:
            self._layer.reject(number, *fault)
        # A date that was refused has been reported. Without it, the row would seem to repeat another.
        return not faults and all(key in row for key in DATES if key in self._table.rows[number])

    def _site(self, number: int) -> Site | None:
        """Return a row's site, or else ask. A bare number beside a name may only count the rows."""
        row, sites, log = self._layer.rows[number], self._sites, self._log
        by_id = "name" not in row or (not row.get("id", "0").isdigit() and sites.find(row["id"]))
        name, column = (row[key := "id" if by_id else "name"]), self._table.heading(key)
        namesakes = [] if by_id else sites.named(name)
        if len(namesakes) > 1 and not any(site.id == row.get("id") for site in namesakes):
            cause = f"{name!r} may be any of {len(namesakes)} sites. Give each an id, here and in its list."
            self._layer.reject(number, key, cause)
        elif site := sites.find(row["id"] if len(namesakes) > 1 else name):
            return site
        elif name_key(name) in sites.left_out:
            log.remark("left out with its site", name)
        else:
            if name not in self._unknown_sites:
                is_early = len(self._unknown_sites) < _MOST_SUGGESTIONS
                known = (site.name or site.id for site in sites.all if is_early)
                self._unknown_sites[name] = alike(name, known, 0.75)
            cell = f"{column}:{name}="
            answers = [Answer.by(f"It is {near}", "means", cell + near) for near in self._unknown_sites[name]]
            answers.append(Answer.by("It is another site", "means", f"{cell}SITE", blank="SITE"))
            answers.append(Answer.by("Leave these rows out", "without", f"{column}={name}"))
            why = "The plan must know where it is. If it is a new place, add it to a list of sites."
            log.ask(f"{name!r} is in no list of sites.", why, answers, [number])
        return None

    def _in_each_pack(self, number: int, key: str, word: str) -> float:
        """Return the size of a row's packs if its amount counts those, or else 1. That is a question."""
        row, log = self._layer.rows[number], self._log
        if (size := row.get("pack_size", 0)) <= 0 or size == 1 or singular(word) == _pack_of(row):
            return 1
        keys = {f"{log.role} in {what}": what.capitalize() for what in ("single units", "packs")}
        seen = f"row {number}: {row[key]:g} {row.get('item', '')}, in packs of {size:g} {word}"
        text = f"Does {self._table.heading(key)!r} count single units or packs?"
        choice = log.choice(text, "One reading is many times the other.", keys, [number], [seen])
        return size if choice.endswith("packs") else 1

    def _size(self, number: int, key: str, item: Item, word: str) -> float:
        """Return the item's units in one of what a row counts, or 0 if that is asked."""
        row = self._layer.rows[number]
        if not word and item.unit == "kg" and "" not in item.packs:
            ask_unit(self._table, f"{item.id!r} is weighed, and this list states no unit.", [key], "kg", "t")
        packs = {_pack_of(row): row["pack_size"]} if row.get("pack_size", 0) > 0 else {}
        return units_in(word, item, self._log, number, packs)


def _pack_of(row: Row) -> str:
    return singular(row.get("pack", "pack"))


def set_aside_amounts(lists: list[Layer], item_lists: list[Layer]) -> None:
    """Take the amounts out of the lists of sites, since with items only stock and needs count."""
    for layer in lists:
        table = layer.table
        twins = [other.table for other in item_lists if other.table.source == table.source]
        layer.asked_about.update(twin.heading(key) for twin in twins for key in twin.columns)
        for field in (field for field in SUMMED if field in table.columns):
            numbers = [number for number, row in layer.rows.items() if row.pop(field, 0)]
            if (name := table.heading(field)) in layer.asked_about or not numbers:
                continue
            if field in ("supply", "demand"):
                why = (
                    "With items, only --stock and --needs count. Move these amounts there, or they are lost."
                )
                answers = [Answer.by("Go on without this column", "ignore", name)]
                layer.log.ask(f"{name!r} gives amounts of no item.", why, answers, numbers)
            else:
                layer.log.remark(f"not counted by its {field}: --needs gives the needs", count=len(numbers))
