"""Finds the table in a raw sheet: its header among titles, and its rows among totals and notes."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.cells import amount_in, is_empty
from hybrid_relief.files.tables.choice import choose_columns
from hybrid_relief.files.tables.header import find_header
from hybrid_relief.files.tables.matching import Matcher
from hybrid_relief.files.tables.sheets import CellRange, RawSheet
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, plain_words, word_set
from hybrid_relief.files.tables.totals import Body, take_out_notes, take_out_totals
from hybrid_relief.files.tables.vocabulary import AMOUNTS, base_field

_NAMES = ("id", "name", "type", "depot")
_FILLED_DOWN = "an empty name repeats the one above"
_NOTES = word_set("note notes comment comments remark remarks remarques commentaires notas observaciones")
_SPLIT_NUMBER = re.compile(r"[1-9]\d{0,2},(\d{1,3})(?:\.\d+)?")


def find_table(sheet: RawSheet, matcher: Matcher, log: FileLog, places: Container[str] = ()) -> InputTable:
    """Return the table under the row that names the most fields, without its totals and notes.

    A row is never one of those if `places` has the `name_key` of its name.
    """
    header = find_header(sheet.rows, matcher)
    repeated = sheet.rows[header.start : header.end]
    body: Body = {
        number: row
        for number, row in enumerate(islice(sheet.rows, header.end, None), header.end + 1)
        if not all(map(is_empty, row)) and row not in repeated
    }
    table = InputTable(
        sheet.source, header.headings, partial(_cells, body), log, header.tags, sheet.delimiter
    )
    table = choose_columns(table, matcher)
    log.row_count = len(body) if table.columns else 0
    _count_merged_once(table, body, sheet.merged)
    table = table.with_rows(body if table.columns else ())
    notes = [*sheet.rows[: header.start], *take_out_notes(table, body, places)]
    take_out_totals(table, body, places)
    if log.role in ("sites", "fleet"):
        _fill_names_down(table, body)
    broken = dict(_split_rows(table, body, matcher) if sheet.delimiter else ())
    rows = {number: row for number, row in table.rows.items() if number in body and number not in broken}
    for number, row in rows.items():
        if not row:
            log.remark(
                "left out: empty in every column that is read", f"row {number}", for_report=bool(log.role)
            )
    texts = [cell.strip() for row in notes for cell in row if isinstance(cell, str) and cell.strip()]
    return replace(table, rows={n: row for n, row in rows.items() if row}, notes=texts, broken_rows=broken)


def _cells(body: Body, at: int) -> Iterator[tuple[int, Any]]:
    return ((number, row[at]) for number, row in body.items() if at < len(row) and not is_empty(row[at]))


def _changed(row: Sequence[Any], at: int, cell: Any) -> list[Any]:
    return [*row[:at], *[""] * (at - len(row)), cell, *row[at + 1 :]]


def _count_merged_once(table: InputTable, body: Body, merged: Iterable[CellRange]) -> None:
    """Empty each copy of a merged amount that would be added to the first. Ask if it is another site's."""
    names = [dict(table.cells(table.columns[key])) for key in _NAMES if merged and key in table.columns]
    amounts = {
        at: base_field(key) for key, at in table.columns.items() if key.rstrip(" 0123456789") in AMOUNTS
    }
    for (top, left), (bottom, right) in merged:
        inside = [at for at in amounts if left <= at <= right and amounts[at] != "capacity"]
        owners: dict[tuple[str, ...], int] = {}
        for number in range(top + 1, min(bottom + 1, next(reversed(body), 0)) + 1) if inside else ():
            for at in (at for at in inside if any(map(amount_in, body.get(number, ())[at : at + 1]))):
                owner = tuple(as_text(cells[number]) for cells in names if number in cells)
                if owner in owners or (owners and not owner):
                    body[number] = _changed(body[number], at, 0.0 if amounts[at] == "count" else "")
                    table.log.remark(f"not counted again: its {amounts[at]} is merged", f"row {number}")
                else:
                    owners[owner] = number
        if len(owners) > 1:
            field, first = amounts[inside[0]], " ".join(next(iter(owners)))
            if not table.log.accepts(key := f"merged {field} of {first}"):
                remedy = "If they share it, unmerge the cell and give each its part."
                answers = [Answer.by("Each has the whole amount", "accept", key)]
                text = f"The {field} of {first} is merged with that of others."
                table.ask(text, f"It would count for each. {remedy}", answers, remedy, [*owners.values()])


def _fill_names_down(table: InputTable, body: Body) -> None:
    """Ask whether each row with an amount and no name or position belongs to the name above it."""
    keys, above = [key for key in _NAMES if key in table.columns], dict[str, Any]()
    # A fleet list needs both a type and a depot, and a list of sites only an id or a name.
    needed = [key for key in keys if key in ("type", "depot")]
    for number, row in table.rows.items():
        absent = [key for key in needed or keys if key not in row]
        is_unnamed = absent and (needed or absent == keys) and row.keys().isdisjoint(("lat", "coordinates"))
        copied = {key: above[key] for key in absent if key in above}
        if number not in body:
            continue
        if not (is_unnamed and copied and any(base_field(key) in AMOUNTS for key in row)):
            above = row
        elif table.log.accepts(_FILLED_DOWN):
            for key, cell in copied.items():
                row[key], body[number] = cell, _changed(body[number], table.columns[key], cell)
            above = row
            table.log.remark("given the name in the row above", f"row {number} ({as_text(cell)[:30]})")
        elif "" not in table.log.given("without", name := table.name(table.columns[[*copied][-1]])):
            answers = [
                Answer.by("Each belongs to the name above it", "accept", _FILLED_DOWN),
                Answer.by("Leave them out", "without", f"{name}="),
            ]
            why = "Such a row may go on from the one above, or be a subtotal."
            table.log.ask(f"Some rows have an amount, and nothing under {name!r}.", why, answers, [number])
            del body[number]


def _split_rows(table: InputTable, body: Body, matcher: Matcher) -> Iterator[tuple[int, str]]:
    """Yield each row in which a cell was split for lack of quotes, with a message."""
    width, remedy = len(table.headings), f"Put quotes round any cell that holds {table.delimiter!r}."
    usual = min((len(row) for row in body.values() if len(row) >= width), default=width)
    before_notes = {
        at - 1 for at, text in enumerate(table.headings) if _NOTES.intersection(plain_words(text))
    }
    numeric = [at for key, at in table.columns.items() if key in matcher.measures and table.delimiter == ","]
    for number, row in body.items():
        if len(row) > width and not all(map(is_empty, row[width:])):
            yield number, f"has {len(row)} cells under {width} headings. {remedy}"
            continue
        for at in numeric if len(row) > usual or before_notes or "000" in row else ():
            if not (found := _SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2]))):
                continue
            if found[1] == "000":
                yield number, f"has {found[0]} in two cells. {remedy}"
            elif len(row) > usual or (at in before_notes and len(found[1]) == 3):
                text = "read as two cells, though they may be one number that lacks its quotes"
                table.log.remark(text, f"row {number} ({found[0]})")
