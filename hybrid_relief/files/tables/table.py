"""Finds the table in a raw sheet: its header among title rows, its columns among others, and its rows."""

import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cells import holds_number, is_empty
from hybrid_relief.files.tables.header import Cells, ColumnChoice, Rival, find_header
from hybrid_relief.files.tables.matching import AcceptedHeadings, Matcher, misspelt_field
from hybrid_relief.files.tables.sheets import CellRange, RawSheet, column_letter
from hybrid_relief.files.tables.text import heading_key, parse_heading, plain_words, word_set
from hybrid_relief.files.tables.totals import (
    DOUBTFUL_NOTE,
    DOUBTFUL_TOTAL,
    LONE_TEXT,
    NOTE,
    POSSIBLE_TOTAL,
    RowFilter,
    is_total_label,
)
from hybrid_relief.files.tables.units import Measures, measures_for
from hybrid_relief.files.tables.vocabulary import base_field
from hybrid_relief.problem.errors import InputError, Place, Problem

_LABELS = ("id", "name", "ref", "coordinates")  # fields that are often given in several ways
_UNIT_IN_A_NOTE = re.compile(
    r"(?:^|[(\[]|\b(?:in|en) )(kgs?|kilo(?:s|gram\w*)|lbs|pounds|thousands|milliers|miles|met(?:re|er)s)"
    r"(?:$|[)\].,;]| of )",
    re.IGNORECASE,
)

Body = dict[int, Sequence[Any]]  # the cells of the rows beneath the header, by row number

_AMOUNTS = ("supply", "demand", "population", "count")
_NAMES = ("id", "name", "type", "depot")

_NOTES = word_set("note notes comment comments remark remarks remarques commentaires notas observaciones")
_SPLIT_NUMBER = re.compile(r"[1-9]\d{0,2},(\d{1,3})(?:\.\d+)?")


@dataclass(frozen=True)
class InputTable:
    """A table found in a sheet. Its cells are keyed by row number and field, and are not yet parsed."""

    source: Place
    columns: dict[str, int]  # each field's column index
    headings: list[str]
    rows: dict[int, dict[str, Any]]  # by row number; only the cells that hold something
    delimiter: str = ""
    tags: Sequence[str] = ()  # HXL tags, by column
    log: FileLog = field(default_factory=FileLog)
    broken_rows: dict[int, str] = field(default_factory=dict)  # why each could not be split into its cells
    units: dict[str, str] = field(default_factory=dict)  # what `typed_rows` converted each field to
    rivals: Sequence[Rival] = ()
    recognised: Container[int] = ()  # the columns whose headings name a field, be they read or not
    cells: Cells = field(default=lambda _: iter(()))  # those of any column, be it read or not

    def place(self, row: int | None = None, field: str = "") -> Place:
        """Return the place of a row, of a field's column, or of a cell."""
        words = f"{column_letter(self.columns[field])} ({field})" if field in self.columns else field
        return replace(self.source, row=row, column=field, column_text=f"column {words}")

    def column_place(self, label: str) -> Place:
        """Return the place of the column under a heading."""
        return replace(self.source, column=label)

    def row_name(self, row: int) -> str:
        """Return what messages call a row, such as "row 3"."""
        return f"row {row}"

    def labels(self) -> dict[str, str]:
        """Return each field's heading, followed by any tag."""
        return {field: self.label(column) for field, column in self.columns.items()}

    def key(self, field: str) -> str:
        """Return the heading of a field's column in normal form, or "" if it has none."""
        return heading_key(self.headings[self.columns[field]]) if field in self.columns else ""

    def label(self, column: int) -> str:
        """Return a column's heading, followed by any tag."""
        return f"{self.headings[column]} {self.tags[column] if self.tags else ''}".strip()

    def name(self, column: int) -> str:
        """Return what options call a column: its heading, or else its tag."""
        return self.headings[column] or self.label(column)

    def unused_columns(self) -> dict[int, str]:
        """Return the label of each column that holds no field, by index."""
        used = {*self.columns.values(), *(rival.column for rival in self.rivals if rival.is_read)}
        return {at: label for at in range(len(self.headings)) if at not in used and (label := self.label(at))}

    def unknown_labels(self) -> list[str]:
        """Return the label of each column whose heading names no field."""
        return [label for column, label in self.unused_columns().items() if column not in self.recognised]

    def check_rivals(self, may_refuse: bool = True) -> None:
        """Name each unread column that gives a field other values than the column that is read.

        Raises InputError if the two have an equal claim.
        """
        problems = []
        for rival in (rival for rival in self.rivals if not rival.is_read):
            first = self.columns[rival.field]
            if rival.has_equal_claim and may_refuse:
                both = " and ".join(map(self.column_name, (first, rival.column)))
                problems.append(Problem(self.source, f"columns {both} are both {rival.field}. Keep one."))
            elif rival.field not in _LABELS:
                self.log.caution(
                    f"{rival.field} is read from the column {self.label(first)!r}, "
                    f"and not from {self.label(rival.column)!r}."
                )
        if problems:
            raise InputError(problems)

    def column_name(self, column: int) -> str:
        return column_letter(column)

    def require_columns(self, required: Sequence[str]) -> bool:
        """Return whether each of these fields has a column, and log an error for each that has none."""
        others = {heading_key(label): label for label in self.unused_columns().values()}
        for name in (missing := [name for name in required if name not in self.columns]):
            near = get_close_matches(name, others, n=1)
            remedy = f"Rename {others[near[0]]!r}, or add it." if near else "Add it."
            self.log.error(f"has no column {name!r}. {remedy}", self.source)
        return not missing

    def refuse_misspelt(self, optional: Sequence[str]) -> None:
        """Log an error for each unknown heading that is nearly the name of an absent optional field.

        Otherwise the column would be ignored, and the field's default used without notice.
        """
        absent = {name: (name,) for name in optional if name not in self.columns}
        for column in self.unused_columns():
            if name := misspelt_field(heading := self.headings[column], absent):
                place = replace(self.source, column=heading, column_text=f"column {column_letter(column)}")
                self.log.error(f"{heading!r} is not a known column. Did you mean {name!r}?", place)

    def require_whole_rows(self) -> None:
        """Raise InputError for the rows that could not be split into their cells."""
        if self.broken_rows:
            raise InputError(Problem(self.place(row), cause) for row, cause in self.broken_rows.items())


def find_table(
    sheet: RawSheet,
    names: AcceptedHeadings,
    measures: Measures,
    places: Container[str] | None,
    log: FileLog,
    repeatable: Sequence[str] = (),
) -> InputTable:
    """Return the table under the row that has most of the accepted headings.

    Totals and notes are left out, and counted in the table's log: `RowFilter` explains `places`. The
    caller must check the table's rivals.
    """
    matcher = Matcher(names, measures, repeatable)
    header = find_header(sheet.rows, matcher)
    repeated = sheet.rows[header.start : header.end]
    body: Body = {
        number: row
        for number, row in enumerate(islice(sheet.rows, header.end, None), header.end + 1)
        if not all(map(is_empty, row)) and row not in repeated
    }
    choice = ColumnChoice(matcher, header.headings, header.tags, lambda column: _cells(body, column), log)
    columns = choice.columns
    body = body if columns else {}
    log.row_count = len(body)
    if log.role in ("sites", "fleet"):
        _fill_names_down(body, columns, log)
    _count_merged_once(body, columns, sheet.merged, log)
    notes: list[Sequence[Any]] = list(sheet.rows[: header.start])
    for number, reason in sorted(RowFilter(body, columns, places).left_out().items()):
        row = body[number] if reason == POSSIBLE_TOTAL else body.pop(number)
        notes += [row] if reason in (NOTE, DOUBTFUL_NOTE, LONE_TEXT) else []
        first = next(str(cell).strip() for cell in row if not is_empty(cell))
        is_doubtful = reason in (DOUBTFUL_TOTAL, POSSIBLE_TOTAL, DOUBTFUL_NOTE, LONE_TEXT)
        log.remark(reason, f"row {number} ({first[:30]})", for_report=is_doubtful)
    numeric = {name: at for name, at in columns.items() if name in matcher.measures or name == "count"}
    broken = dict(
        _split_rows(body, header.headings, sheet.delimiter, numeric, log) if sheet.delimiter else ()
    )
    rows = {
        number: {name: row[at] for name, at in columns.items() if at < len(row) and not is_empty(row[at])}
        for number, row in body.items()
        if number not in broken
    }
    for number, row_cells in rows.items():
        if not row_cells:
            text = "left out: empty in every column that is read"
            log.remark(text, f"row {number}", for_report=bool(log.role))  # in an import
        elif number in sheet.hidden_rows:
            log.remark("read, though hidden in the workbook", f"row {number}")
    rows = {number: cells for number, cells in rows.items() if cells}
    table = InputTable(
        sheet.source, columns, header.headings, rows, sheet.delimiter, header.tags, log, broken
    )
    _check_notes_for_units(table, notes)
    return replace(table, rivals=choice.rivals(), recognised=choice.recognised, cells=partial(_cells, body))


def fields_in(sheet: RawSheet, names: AcceptedHeadings) -> set[str]:
    """Return the fields that a sheet has headings for."""
    matcher = Matcher(names, measures_for())
    header = find_header(sheet.rows, matcher)
    return {each.field for each in matcher.candidates(header.headings, header.tags)}


def _cells(body: Body, at: int) -> Iterator[tuple[int, Any]]:
    return ((number, row[at]) for number, row in body.items() if at < len(row) and not is_empty(row[at]))


def _check_notes_for_units(table: InputTable, notes: Iterable[Sequence[Any]]) -> None:
    """Note in the log any unit that a title or footnote states and no heading repeats."""
    in_headings = {word for label in table.labels().values() for word in sum(parse_heading(label), ())}
    for text in (cell.strip() for row in notes for cell in row if isinstance(cell, str)):
        if (found := _UNIT_IN_A_NOTE.search(text)) and found[1].lower() not in in_headings:
            table.log.caution(
                f"the note {text[:60]!r} is not applied to any column. "
                "Put its unit in the headings, in brackets."
            )
            return


def _amount_columns(columns: Mapping[str, int]) -> dict[int, str]:
    """Return the field of each column whose rows add up."""
    fields = ((at, base_field(field)) for field, at in columns.items() if not field.endswith(" unit"))
    return {at: field for at, field in fields if field in _AMOUNTS}


def _fill_names_down(body: Body, columns: Mapping[str, int], log: FileLog) -> None:
    """Give the name of the row above to each row that has an amount and no name, and is told apart from it.

    A list of sites tells such rows apart in a column that is not read, such as `item`. A fleet list does so
    by type or depot.
    """
    names, amounts = [columns[field] for field in _NAMES if field in columns], _amount_columns(columns)
    is_fleet, used = "depot" in columns, set(columns.values())
    placing = [at for field, at in columns.items() if field in ("lat", "coordinates")]
    for number, row in body.items():
        absent, above = [at for at in names if not _has(row, at)], body.get(number - 1, ())
        if len(absent) != (1 if is_fleet else len(names)) or not any(_has(above, at) for at in absent):
            continue
        details = (at for at in range(len(row)) if at not in used and _has(row, at) and _has(above, at))
        if (
            any(_has(row, at) for at in amounts)
            and (is_fleet or any(not holds_number(row[at]) for at in details))
            and not any(map(is_total_label, (*row, *above)))
            and not any(_has(row, at) for at in placing)
        ):
            copied = {at: above[at] for at in absent if _has(above, at)}
            body[number] = _changed(row, copied)
            example = f"row {number} ({str(copied[max(copied)])[:30]})"
            log.remark("given the name in the row above", example)


def _count_merged_once(
    body: Body, columns: Mapping[str, int], merged: Iterable[CellRange], log: FileLog
) -> None:
    """Put 0 in place of each copy of a merged amount that would be added to the first.

    An amount that is merged across several sites may be meant for each, so it stays, and is named.
    """
    names, amounts = [columns[field] for field in _NAMES if field in columns], _amount_columns(columns)
    for (top, left), (bottom, right) in merged:
        inside, seen = [at for at in amounts if left <= at <= right], set[tuple[str, ...]]()
        for number in range(top + 1, min(bottom + 1, next(reversed(body), 0)) + 1) if inside else ():
            row = body.get(number, ())
            for at in (at for at in inside if _has(row, at) and any(map(str.isdigit, str(row[at])))):
                owner = (amounts[at], *(str(row[name]) for name in names if _has(row, name)))
                if owner in seen or (seen and len(owner) == 1):
                    body[number] = _changed(body[number], {at: 0.0})
                    text = f"not counted again: its {amounts[at]} is merged with an earlier cell"
                    log.remark(text, f"row {number}")
                elif seen:
                    text = f"given the whole of a {amounts[at]} that is merged with another's"
                    log.remark(text, f"row {number}")
                seen.add(owner)


def _has(row: Sequence[Any], at: int) -> bool:
    return at < len(row) and not is_empty(row[at])


def _changed(row: Sequence[Any], cells: Mapping[int, Any]) -> list[Any]:
    padded = [*row, *[""] * (max(cells) + 1 - len(row))]
    return [cells.get(at, cell) for at, cell in enumerate(padded)]


def _split_rows(
    body: Body, headings: Sequence[str], delimiter: str, numeric: Mapping[str, int], log: FileLog
) -> Iterator[tuple[int, str]]:
    """Yield each row that was surely split, with a message. Those that may have been go in the log.

    `numeric` gives the columns that hold numbers.
    """
    width, remedy = len(headings), f"Put quotes round any cell that holds {delimiter!r}."
    usual = min((len(row) for row in body.values() if len(row) >= width), default=width)
    before_notes = {at - 1 for at, text in enumerate(headings) if _NOTES.intersection(plain_words(text))}
    columns = numeric.values() if delimiter == "," else ()
    for number, row in body.items():
        if len(row) > width and not all(map(is_empty, row[width:])):
            yield number, f"has {len(row)} cells under {width} headings. {remedy}"
            continue
        for at in columns if len(row) > usual or before_notes or "000" in row else ():
            if not (found := _SPLIT_NUMBER.fullmatch(",".join(row[at : at + 2]))):
                continue
            if len(row) > width and found[1] == "000":
                yield number, f"has {found[0]} in two cells. {remedy}"
            elif len(row) > usual or found[1] == "000" or (at in before_notes and len(found[1]) == 3):
                text = "read as two cells, though they may be one number that lacks its quotes"
                log.remark(text, f"row {number} ({found[0]})")
