"""Finds the table in a raw sheet: its header among title rows, its columns among others, and its rows."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from itertools import islice
from typing import Any

from hybrid_relief.files.account import FileAccount
from hybrid_relief.files.tables.cells import is_empty
from hybrid_relief.files.tables.headings.matching import AcceptedHeadings, Matcher, misspelt_field
from hybrid_relief.files.tables.headings.measures import Measures, measures_for
from hybrid_relief.files.tables.headings.words import heading_key, parse_heading
from hybrid_relief.files.tables.sheets.raw_sheets import RawSheet, column_letter
from hybrid_relief.files.tables.structure.column_choice import Cells, ColumnChoice, Rival
from hybrid_relief.files.tables.structure.header import find_header
from hybrid_relief.files.tables.structure.row_groups import Body, count_merged_once, fill_names_down
from hybrid_relief.files.tables.structure.totals_and_notes import (
    DOUBTFUL_NOTE,
    DOUBTFUL_TOTAL,
    LONE_TEXT,
    NOTE,
    POSSIBLE_TOTAL,
    RowFilter,
)
from hybrid_relief.files.tables.structure.unquoted_commas import split_rows
from hybrid_relief.problem.errors import InputError, warn

_LABELS = ("id", "name", "ref", "coordinates")  # fields that are often given in several ways
_UNIT_IN_A_NOTE = re.compile(
    r"(?:^|[(\[]|\b(?:in|en) )(kgs?|kilo(?:s|gram\w*)|lbs|pounds|thousands|milliers|miles|met(?:re|er)s)"
    r"(?:$|[)\].,;]| of )",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class InputTable:
    """A table found in a sheet. Its cells are keyed by row number and field, and are not yet parsed."""

    source: str
    columns: dict[str, int]  # each field's column index
    headings: list[str]
    rows: dict[int, dict[str, Any]]  # by row number; only the cells that hold something
    delimiter: str = ""
    tags: Sequence[str] = ()  # HXL tags, by column
    account: FileAccount = field(default_factory=lambda: FileAccount(""))
    broken_rows: dict[int, str] = field(default_factory=dict)  # why each could not be split into its cells
    units: dict[str, str] = field(default_factory=dict)  # filled by `typed_rows`
    rivals: Sequence[Rival] = ()
    recognised: Container[int] = ()  # the columns whose headings name a field, be they read or not
    cells: Cells = field(default=lambda _: iter(()))  # those of any column, be it read or not

    def location(self, row: int, field: str) -> str:
        """Return the description of a cell for a message: its file or sheet, row and column."""
        return f"{self.source}, {self.cell_name(row, field)}"

    def row_name(self, row: int) -> str:
        """Return what messages call a row, such as "row 3"."""
        return f"row {row}"

    def cell_name(self, row: int, field: str) -> str:
        """Return what messages call a cell, such as "row 3, column B (demand)"."""
        if field not in self.columns:
            return f"row {row}" + f", column {field}" * bool(field)
        return f"row {row}, column {column_letter(self.columns[field])} ({field})"

    def caution(self, place: str, sentence: str) -> None:
        """Warn of something that the user should check in a cell or column, and keep it for the report."""
        self.account.cautions.append(f"{place}: {sentence}")
        warn(f"{self.source}, {place}: {sentence}")

    def labels(self) -> dict[str, str]:
        """Return each field's heading, followed by any tag."""
        return {field: self.label(column) for field, column in self.columns.items()}

    def label(self, column: int) -> str:
        """Return a column's heading, followed by any tag."""
        return f"{self.headings[column]} {self.tags[column] if self.tags else ''}".strip()

    def unit(self, field: str) -> str | None:
        """Return the unit that a field's values were converted to, or None if its heading states none."""
        return self.units.get(field)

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
                problems.append(f"{self.source}: columns {both} are both {rival.field}. Keep one.")
            elif rival.field not in _LABELS:
                self.account.caution(
                    f"{rival.field} is read from the column {self.label(first)!r}, "
                    f"and not from {self.label(rival.column)!r}."
                )
        if problems:
            raise InputError(problems)

    def column_name(self, column: int) -> str:
        return column_letter(column)

    def missing_columns(self, required: Sequence[str]) -> Iterator[str]:
        """Yield a message for each required field that has no column."""
        others = {heading_key(label): label for label in self.unused_columns().values()}
        for name in required:
            if name not in self.columns:
                near = get_close_matches(name, others, n=1)
                remedy = f"Rename {others[near[0]]!r}, or add it." if near else "Add it."
                yield f"{self.source}: has no column {name!r}. {remedy}"

    def misspelt_columns(self, optional: Sequence[str]) -> Iterator[str]:
        """Yield a message for each unknown heading that is nearly the name of an absent optional field.

        Otherwise the column would be ignored, and the field's default used without notice.
        """
        absent = {name: (name,) for name in optional if name not in self.columns}
        for column in self.unused_columns():
            if name := misspelt_field(self.headings[column], absent):
                where = f"{self.source}, column {column_letter(column)}"
                yield f"{where}: {self.headings[column]!r} is not a known column. Did you mean {name!r}?"

    def broken_row_errors(self) -> list[str]:
        return [f"{self.location(number, '')}: {cause}" for number, cause in self.broken_rows.items()]


def find_table(
    sheet: RawSheet,
    names: AcceptedHeadings,
    measures: Measures | None = None,
    places: Container[str] | None = None,
    account: FileAccount | None = None,
) -> InputTable:
    """Return the table under the row that has most of the accepted headings.

    Totals and notes are left out, and counted in the table's account: `RowFilter` explains `places`. The
    caller must check the table's rivals.
    """
    matcher, account = Matcher(names, measures or measures_for()), account or FileAccount(sheet.source)
    header = find_header(sheet.rows, matcher)
    repeated = sheet.rows[header.start : header.end]
    body: Body = {
        number: row
        for number, row in enumerate(islice(sheet.rows, header.end, None), header.end + 1)
        if not all(map(is_empty, row)) and row not in repeated
    }
    choice = ColumnChoice(matcher, header.headings, header.tags, lambda column: _cells(body, column))
    columns = choice.columns
    body = body if columns else {}
    account.row_count = len(body)
    if account.role in ("sites", "fleet"):
        fill_names_down(body, columns, account)
    count_merged_once(body, columns, sheet.merged, account)
    notes: list[Sequence[Any]] = list(sheet.rows[: header.start])
    for number, reason in sorted(RowFilter(body, columns, places).left_out().items()):
        row = body[number] if reason == POSSIBLE_TOTAL else body.pop(number)
        notes += [row] if reason in (NOTE, DOUBTFUL_NOTE, LONE_TEXT) else []
        first = next(str(cell).strip() for cell in row if not is_empty(cell))
        is_doubtful = reason in (DOUBTFUL_TOTAL, POSSIBLE_TOTAL, DOUBTFUL_NOTE, LONE_TEXT)
        account.remark(reason, f"row {number} ({first[:30]})", for_report=is_doubtful)
    numeric = {name: at for name, at in columns.items() if name in matcher.measures or name == "count"}
    broken = dict(
        split_rows(body, header.headings, sheet.delimiter, numeric, account) if sheet.delimiter else ()
    )
    rows = {
        number: {name: row[at] for name, at in columns.items() if at < len(row) and not is_empty(row[at])}
        for number, row in body.items()
        if number not in broken
    }
    for number, row_cells in rows.items():
        if not row_cells:
            text = "left out: empty in every column that is read"
            account.remark(text, f"row {number}", for_report=bool(account.role))  # in an import
        elif number in sheet.hidden_rows:
            account.remark("read, though hidden in the workbook", f"row {number}", for_report=True)
    rows = {number: cells for number, cells in rows.items() if cells}
    table = InputTable(
        sheet.source, columns, header.headings, rows, sheet.delimiter, header.tags, account, broken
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
    """Note in the account any unit that a title or footnote states and no heading repeats."""
    in_headings = {word for label in table.labels().values() for word in sum(parse_heading(label), ())}
    for text in (cell.strip() for row in notes for cell in row if isinstance(cell, str)):
        if (found := _UNIT_IN_A_NOTE.search(text)) and found[1].lower() not in in_headings:
            table.account.caution(
                f"the note {text[:60]!r} is not applied to any column. "
                "Put its unit in the headings, in brackets."
            )
            return
