"""Finds the table in a raw sheet: its rows of data, among notes and totals."""

import re
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import NO_VALUE, amount_in, holds_number, is_empty
from hybrid_relief.files.tables.header import find_header
from hybrid_relief.files.tables.matching import Matcher, choose_columns
from hybrid_relief.files.tables.sheets import CellRange, RawSheet
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, name_key
from hybrid_relief.files.tables.vocabulary import AMOUNTS, SUMMED, base_field

Body = dict[int, list[Any]]  # all the cells of the rows beneath the header, by row number

NOTE = "left out: a note or a subheading"
_NAMES = ("id", "name", "type", "depot", "from", "node", "item")
_FILLED_DOWN = "an empty name repeats the one above"
_SUM = r"((grand|gran|sub|sous)[- _]?)?tota(l|ls|le|les|ux)|sum|somme|suma|summe|gesamt|overall|ensemble"
_ALL = r"all|tous|toutes|tout|todos|todas|combined|cumul\w*|global"  # these may also start a place's name
_BARE_TOTAL = re.compile(rf"(?i)\W*({_SUM})( g[eé]n[eé]ral| geral)?\W*$")
_PLACES = "sites|locations|camps|villages|towns|districts|regions|areas|les sites|los sitios"
_TOTAL = re.compile(rf"(?i)\W*({_SUM})\b|.*\b(sub-?)?totals?\W*$|\W*({_ALL})( ({_PLACES}))?\W*$")
_MAYBE_TOTAL = re.compile(rf"{_TOTAL.pattern}|\W*({_ALL})\b")
_NOTE_START = re.compile(
    r"(?i)[*#†©]|//|\W*((data )?sources?|notes?|n\.?b\.?|remar(k|que)s?|fuentes?|notas?|(last )?updated?"
    r"|prepared by|contact|disclaimer)\s*:"
)
_NOTES_HEADING = re.compile("(?i)not[ae]|comment|remar|observa")
_RULE = re.compile(r"[-–—=_`\s]*")
_SPLIT_NUMBER = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d+)?")
_WORDS_IN_A_NAME, _ROUNDING = 4, 0.005


def find_table(sheet: RawSheet, matcher: Matcher, log: FileLog, places: Set[str] = frozenset()) -> InputTable:
    """Return the table in a sheet. A row is no note or total if `places` has the `name_key` of its name."""
    headings, tags, start, end = find_header(sheet.rows, matcher)
    rows, header = enumerate(sheet.rows[end:], end + 1), sheet.rows[start:end]
    body = {number: row for number, row in rows if not all(map(is_empty, row)) and row not in header}

    def cells(at: int) -> Iterator[tuple[int, Any]]:
        return ((number, row[at]) for number, row in body.items() if at < len(row) and not is_empty(row[at]))

    table = choose_columns(InputTable(sheet.source, headings, cells, log, tags, sheet.delimiter), matcher)
    if not table.columns:
        return table
    if sheet.merged:
        _count_merged_once(table.with_rows(body), body, sheet.merged)
    table, notes, log.row_count = table.with_rows(body), sheet.rows[:start], len(body)
    towns = {end for row in table.rows.values() if _is_road(row) for end in (row["from"], row["to"])}
    places = places | {name_key(as_text(town)) for town in towns}
    for number, row in table.rows.items():
        first = str(next((cell for cell in body[number] if not is_empty(cell)), "")).strip()
        if _is_note(table, row, body[number], first) and name_key(as_text(first)) not in places:
            notes.append(body.pop(number))
            log.remark(NOTE, f"row {number} ({first[:30]})", for_report=not _NOTE_START.match(first))
        elif not row:
            log.remark("left out: empty in every column that is read", f"row {number}")
    _take_out_totals(table, body, places)
    if log.role in ("sites", "fleet", "stock", "needs"):
        _fill_names_down(table, body)
    broken = dict(_split_rows(table, body, matcher)) if sheet.delimiter else {}
    data = {number: table.rows[number] for number in body if table.rows[number] and number not in broken}
    texts = [cell.strip() for row in notes for cell in row if isinstance(cell, str) and cell.strip()]
    return replace(table, rows=data, notes=texts, broken_rows=broken)


def _is_road(row: dict[str, Any]) -> bool:
    return "from" in row and "to" in row and row["from"] != row["to"]


def _is_note(table: InputTable, row: dict[str, Any], cells: list[Any], first: str) -> bool:
    """Return whether a row is a note. `row` has the cells that are read, and `first` is its first text."""
    is_marked, is_closure = bool(_NOTE_START.match(first)), table.log.role == "closures"
    if is_marked and ":" in first:  # its commas may have split it, also before a year
        has_position = holds_number(row.get("lat")) and holds_number(row.get("lon"))
        is_read = first in (str(cell).strip() for cell in row.values())
        return not has_position and (is_read or len(row) < (1 if is_closure else 2))
    if any(map(holds_number, cells)):
        return False
    texts = [str(cell).strip() for cell in cells if not is_empty(cell)]
    if all(map(_RULE.fullmatch, texts)):
        return True
    if _is_road(row) or any(amount_in(text) or text.casefold() in NO_VALUE for text in texts):
        return False
    if is_closure or len(table.columns) == 1:  # a name is all that such a row needs
        return is_marked and len(texts) == 1
    is_sentence = ": " in first or len(" ".join(texts).split()) > _WORDS_IN_A_NAME
    if is_marked or len(texts) > 1:
        return is_marked or (is_sentence and len(cells) != len(table.headings) and "depot" not in row)
    is_junction = not table.log.role and "id" in row and table.columns.keys().isdisjoint(("from", "capacity"))
    return is_sentence or not (is_junction or row.keys() & AMOUNTS)


def _take_out_totals(table: InputTable, body: Body, places: Set[str]) -> None:
    """Remove each row that is called a total, or has no name, and is a sum. Ask about the other totals."""
    suspects = dict(_suspected_totals(table, body, places))
    additive = {*AMOUNTS, "length"} - ({"capacity"} if "count" in table.columns else set())
    # Each amount is added up in both readings of a number such as 1,500.
    readings = [(key, mark) for key in table.columns if base_field(key) in additive for mark in ".,"]
    rows = {number: table.rows[number] for number in body if suspects}
    amounts = {n: np.array([amount_in(rows[n].get(key), mark) for key, mark in readings]) for n in rows}
    above = group = nothing = np.zeros((2, len(readings)))  # the sums, and how many rows are in each
    whole = sum((np.array([each, each != 0]) for n, each in amounts.items() if n not in suspects), nothing)
    for number, amount in amounts.items():
        column = suspects.get(number)
        label = "" if column is None else as_text(body[number][column])
        # Without the word, one row's amount may be equal to another's by chance.
        least = 1 if _TOTAL.match(label) or (group is nothing and not label) else 2
        is_sum = number in suspects and any(
            ((abs(amount - total) < _ROUNDING * amount) & (count >= least)).any()
            for total, count in ((above, group, whole) if label else (above, group))
        )
        is_bare = _BARE_TOTAL.match(label) and _count_texts(rows[number].values()) < 2 and not amount.any()
        may_be_closure = table.log.role == "closures" and not any(map(holds_number, body[number]))
        may_be_place = "lat" in rows[number] and column != table.columns.get("date")
        is_called = _TOTAL.match(label) and amount.any() and (table.log.role or "lat" not in rows[number])
        is_sure = is_sum and (_TOTAL.match(label) or not label)  # All Saints may be a place
        if is_sure or (is_bare and not (may_be_closure or may_be_place)):
            del body[number]
            table.log.remark("left out: a total", f"row {number}", for_report=least > 1)
        elif column is not None and (is_sum or is_called):
            _ask_if_total(table, body, number, table.name(column), label)
        part = np.array([amount, amount != 0])
        above, group = (above + part, group + part) if number in body else (above, nothing)


def _suspected_totals(table: InputTable, body: Body, places: Set[str]) -> Iterator[tuple[int, int | None]]:
    """Yield each row that may be a total, with the column that calls it one, or None if it has no name."""
    has_names = table.columns.keys() & _NAMES
    for number, cells in body.items():
        if _is_road(row := table.rows[number]) or row.keys() >= {"node", "item"}:
            continue
        names = {table.columns[key]: row[key] for key in _NAMES if key in row}
        is_placed = "lat" in row or "coordinates" in row or "depot" in row
        pattern = _BARE_TOTAL if is_placed else _MAYBE_TOTAL
        labels = [at for at, cell in names.items() or enumerate(cells) if pattern.match(str(cell)[:80])]
        if labels and places.isdisjoint(name_key(as_text(name)) for name in names.values()):
            yield number, labels[0]
        elif has_names and not (names or is_placed) and _count_texts(cells) == _count_texts(row.values()):
            yield number, None  # nor does a cell that is not read name an item


def _count_texts(cells: Iterable[Any]) -> int:
    return sum(str(cell).strip()[:1].isalpha() for cell in cells)


def _ask_if_total(table: InputTable, body: Body, number: int, heading: str, label: str) -> None:
    """Ask about a row that may be a total or a place, and leave it out until that is answered."""
    is_dropped = name_key(label) in map(name_key, table.log.given("without", heading))
    if not (is_dropped or table.log.accepts(key := f"{label} is no total")):
        total = Answer.by("It is a total: leave it out", "without", f"{heading}={label}")
        answers = total, Answer.by("It is a row like the others", "accept", key)
        text = f"{label!r} looks like a total, but may be a row like the others."
        table.ask(text, "A total would count its rows twice.", answers, "It is left out. Check it.", [number])
        del body[number]


def _count_merged_once(table: InputTable, body: Body, merged: Sequence[CellRange]) -> None:
    """Keep an amount that is merged over several rows once for each name. Ask if there are several names."""
    amounts = [key for key in table.columns if key.rstrip(" 0123456789") in (*SUMMED, "count")]
    for ((top, left), (bottom, right)), key in product(merged, amounts):
        at, owners = table.columns[key], dict[str, int]()
        for number in range(top + 1, min(bottom + 1, next(reversed(body), 0)) + 1):
            row = table.rows.get(number, {})
            if not (left <= at <= right and amount_in(row.get(key))):
                continue
            owner = " ".join(as_text(row[name]) for name in _NAMES if name in row)
            if owner in owners or (owners and not owner):
                body[number][at] = 0.0 if key == "count" else ""
            else:
                owners[owner] = number
        if len(owners) > 1 and not table.log.accepts(cell := f"merged {key} of {next(iter(owners))}"):
            remedy = "If they share it, unmerge the cell and give each its part."
            answers = [Answer.by("Each has the whole amount", "accept", cell)]
            text = f"The {cell} covers others too."
            table.ask(text, f"It would count for each. {remedy}", answers, remedy, [*owners.values()])


def _fill_names_down(table: InputTable, body: Body) -> None:
    """Ask whether each row with an amount and no name or position belongs to the name above it."""
    keys, above = [key for key in _NAMES if key in table.columns], dict[str, Any]()
    for number in list(body):
        row = table.rows[number]
        # A fleet list needs both a type and a depot, and a list of sites only an id or a name.
        is_named = table.log.role == "sites" and row.keys() & {*keys, "lat", "coordinates"}
        absent = [key for key in keys if key in above and key not in row]
        if is_named or not absent or not any(base_field(key) in AMOUNTS for key in row):
            above = row
        elif table.log.accepts(_FILLED_DOWN):
            body[number] += [""] * (len(table.headings) - len(body[number]))
            for key in absent:
                row[key] = body[number][table.columns[key]] = above[key]
        elif "" not in table.log.given("without", name := table.heading(absent[-1])):
            filling = Answer.by("Each belongs to the name above it", "accept", _FILLED_DOWN)
            answers = filling, Answer.by("Leave them out", "without", f"{name}=")
            why = "Such a row may go on from the one above, or be a subtotal."
            table.log.ask(f"Some rows have an amount, and nothing under {name!r}.", why, answers, [number])
            del body[number]


def _split_rows(table: InputTable, body: Body, matcher: Matcher) -> Iterator[tuple[int, str]]:
    """Yield each row of a CSV file in which a cell was split for lack of quotes, with a message."""
    width, remedy = len(table.headings), f"Put quotes round any cell that holds {table.delimiter!r}."
    usual = min((len(row) for row in body.values() if len(row) >= width), default=width)
    numeric = [at for key, at in table.columns.items() if key in matcher.measures and table.delimiter == ","]
    notes = [at for at, heading in enumerate(table.headings) if _NOTES_HEADING.match(heading)]
    for number, row in body.items():
        if not all(map(is_empty, row[width:])):
            yield number, f"has {len(row)} cells under {width} headings. {remedy}"
        for at in numeric if len(row) > usual or notes or "000" in row else ():
            is_suspect = len(row) > usual or at + 1 in notes or row[at + 1 : at + 2] == ["000"]
            if is_suspect and (split := _SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2]))):
                yield number, f"has {split[0]} in two cells. {remedy}"
