"""A table of a sheet or a map: its headings, the column of each field, and its cells before parsing."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.sheets import column_letter
from hybrid_relief.files.tables.text import heading_key
from hybrid_relief.problem.errors import Place, listed

Cells = Callable[[int], Iterator[tuple[int, Any]]]  # yields a column's filled cells, with their row numbers


@dataclass(frozen=True)
class InputTable:
    """A table whose cells are not yet parsed.

    A field's first column has the field as its key. A further one has a key such as "demand 2", and a column
    that gives each row's unit a key such as "demand unit".
    """

    source: Place
    headings: list[str]
    cells: Cells  # those of any column, be it read or not
    log: FileLog
    tags: Sequence[str] = ()  # HXL tags, by column
    delimiter: str = ""
    is_map: bool = False
    value_column: int | None = None  # of all the values, if the headings run down the sheet
    columns: dict[str, int] = field(default_factory=dict)  # each key's column index
    recognised: Container[int] = ()  # the columns whose headings name a field, be they read or not
    rows: dict[int, dict[str, Any]] = field(default_factory=dict)  # the filled cells, by row number and key
    notes: Sequence[str] = ()  # the texts of titles and footnotes
    broken_rows: dict[int, str] = field(default_factory=dict)  # why each could not be split into its cells
    units: dict[str, str] = field(default_factory=dict)  # what `typed_rows` converted each field to

    def with_rows(self, numbers: Iterable[int]) -> "InputTable":
        """Return the table with `rows` filled in from its columns."""
        rows = defaultdict[int, dict[str, Any]](dict)
        for key, column in self.columns.items():
            for number, cell in self.cells(column):
                rows[number][key] = cell
        return replace(self, rows={number: rows[number] for number in numbers})

    def place(self, row: int | None = None, field: str = "") -> Place:
        """Return the place of a row, of a field's column, or of a cell."""
        at = self.columns.get(field) if self.value_column is None else self.value_column
        if self.is_map:
            words = field if at is None else self.headings[at]
        else:
            words = f"column {field}" if at is None else f"column {column_letter(at)} ({field})"
        row_text = self.row_name(row) if row and self.is_map else ""
        return replace(self.source, row=row, column=field, row_text=row_text, column_text=words)

    def column_place(self, label: str) -> Place:
        """Return the place of the column under a heading."""
        return replace(self.source, column=label)

    def row_name(self, row: int) -> str:
        """Return what messages call a row, such as "row 3"."""
        return f"{'feature' if self.is_map else 'row'} {row}"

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
        """Return what options call a column: its heading, or its tag if that alone tells it apart."""
        heading, tag = self.headings[column], self.tags[column] if self.tags else ""
        return tag if tag and (not heading or self.headings.count(heading) > 1) else heading

    def heading(self, field: str) -> str:
        """Return what options call the column of a field."""
        return self.name(self.columns[field])

    def unused_columns(self) -> dict[int, str]:
        """Return the label of each column that holds no field, by index."""
        used = set(self.columns.values())
        return {at: label for at in range(len(self.headings)) if at not in used and (label := self.label(at))}

    def require_columns(self, required: Sequence[str]) -> bool:
        """Return whether each of these fields has a column, and log an error for each that has none."""
        others = {heading_key(label): label for label in self.unused_columns().values()}
        for name in (missing := [name for name in required if name not in self.columns]):
            near = get_close_matches(name, others, n=1)
            remedy = f"Rename {others[near[0]]!r}, or add it." if near else "Add it."
            self.log.error(f"has no column {name!r}. {remedy}", self.source)
        return not missing

    def ask(
        self, text: str, why: str, answers: Iterable[Answer], remedy: str, rows: Sequence[int] = ()
    ) -> None:
        """Ask a question. An instance's tables take no answers, so there it is a warning with a remedy."""
        if self.log.role:
            self.log.ask(text, why, answers, rows)
        else:
            where = f"{listed('row', list(map(str, rows)))}: " if rows else ""
            self.log.warn(f"{where}{text} {remedy}", kind=text)
