"""The content of one input file, in the same form for every format."""

from dataclasses import dataclass, field
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, name_key

_MOST_BAD_ROWS_EXPLAINED = 10


@dataclass(frozen=True)
class Layer:
    """The content of one input file: rows of typed values and, for a map, each row's shape in degrees.

    `table` keeps the raw cells and their locations, for error messages. Rows are keyed by their number in the
    file.
    """

    table: InputTable
    left_out: InputTable  # the table before `--where`, with only the rows that are dropped
    rows: dict[int, dict[str, Any]]
    shapes: dict[int, list[Any]] = field(default_factory=dict)  # by row: arrays of (lon, lat), or polygons
    skip_bad_rows: bool = False
    asked_about: set[str] = field(default_factory=set)  # the unread columns that a question shows
    outdated: set[int] = field(default_factory=set)  # the rows of sites that later ones have replaced
    skipped: set[int] = field(default_factory=set)
    closed_in_doubt: set[int] = field(default_factory=set)  # closures that are kept in spite of a bad cell

    @property
    def log(self) -> FileLog:
        return self.table.log

    @property
    def is_osm(self) -> bool:
        """Whether this is a map from OpenStreetMap."""
        return bool(self.shapes) and not {"osm_id", "osmid"}.isdisjoint(self.table.headings)

    def reject(self, number: int, field: str, cause: str) -> None:
        """Mark a row as bad. The caller then passes over it. `cause` says what is wrong, and the remedy.

        This is an error of the import, unless bad rows are skipped: then the row is listed in the log.
        A closure is never skipped, as that would open its road: it goes into `closed_in_doubt`.
        """
        place = self.table.place(number, field)
        if not self.skip_bad_rows:
            self.log.error(cause, place)
        elif self.log.role == "closures" and not field:
            self.log.error(f"{cause} A closure cannot be skipped, as its road would stay open.", place)
        elif self.log.role == "closures":
            self.closed_in_doubt.add(number)
            self.log.remark(f"taken as closed: bad {field}", self.table.row_name(number))
            if len(self.closed_in_doubt) <= _MOST_BAD_ROWS_EXPLAINED:
                self.log.warn(f"{cause} The road is taken as closed.", place)
        elif number not in self.skipped:
            self.skipped.add(number)
            cells = self.table.rows.get(number, {})
            names = [f" ({str(cells[name])[:30]})" for name in ("name", "id", "type") if name in cells]
            example = self.table.row_name(number) + "".join(names[:1])
            self.log.remark(f"left out: bad {field or 'cells'}", example)
            if len(self.skipped) <= _MOST_BAD_ROWS_EXPLAINED:
                self.log.warn(f"{cause} The row is left out.", place)
            elif len(self.skipped) == _MOST_BAD_ROWS_EXPLAINED + 1:
                self.log.warn("more bad rows are left out. The report lists them all.")

    def texts(self, column: int) -> dict[int, str]:
        """Return the filled cells of any column as text, by row number."""
        return {number: as_text(cell) for number, cell in self.table.cells(column) if number in self.rows}

    def left_out_names(self, number: int) -> set[str]:
        """Return the key of the id and of the name in a row that an answer has dropped."""
        row = self.left_out.rows[number]
        return {name_key(as_text(row[each])) for each in row.keys() & {"id", "name"}}

    def position(self, number: int) -> tuple[float, float] | None:
        """Return a row's (lon, lat), from its shape or else from its columns, or None if it has neither."""
        if parts := self.shapes.get(number):
            lon, lat = parts[0].exterior.coords[0] if hasattr(parts[0], "exterior") else parts[0][0].tolist()
            return lon, lat
        row = self.rows[number]
        return (row["lon"], row["lat"]) if "lon" in row and "lat" in row else None
