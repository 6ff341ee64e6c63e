"""The fields that a reader looks for in an input file, and the file's content, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cells import ValueKind
from hybrid_relief.files.tables.matching import Chosen
from hybrid_relief.files.tables.table import InputTable
from hybrid_relief.files.tables.text import as_text, name_key
from hybrid_relief.files.tables.vocabulary import OTHER_HEADINGS


class Field(NamedTuple):
    """A field's kind of value, and its headings besides its own name and those in OTHER_HEADINGS."""

    kind: ValueKind
    headings: str = ""
    is_field_rule: bool = False  # it is read only under field rules
    is_repeatable: bool = False  # all its columns are read, under keys such as "status" and "status 2"


def fields(kind: ValueKind, names: str, is_field_rule: bool = False) -> dict[str, Field]:
    """Return some fields of one kind that have no other headings."""
    return dict.fromkeys(names.split(), Field(kind, "", is_field_rule))


COORDINATES = {
    "lat": Field("degrees", "latitude geo_lat y"),
    "lon": Field("degrees", "longitude lng long geo_lon x"),
}
_BOTH_COORDINATES = """
    gps_coordinates gps coords coordinate gps_coords gps_location gps_position gps_point geopoint geolocation
    geo_coord position lat_lon lat_long lat_lng latitude_longitude lon_lat long_lat longitude_latitude wkt
    geometry coordonnees coordonnees_gps coordenadas coordenadas_gps
"""
POSITION = COORDINATES | {"coordinates": Field("text", _BOTH_COORDINATES)}


def headings_for(columns: Mapping[str, Field], chosen: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Return the accepted headings for each field of a file, the preferred one first.

    A heading that the user has named comes first. A field for which the user has named none is left out.
    """
    headings = {}
    for name, column in columns.items():
        usual = tuple(dict.fromkeys((name, *column.headings.split(), *OTHER_HEADINGS.get(name, ()))))
        if chosen.get(name) != "":
            headings[name] = (Chosen(chosen[name]), *usual) if name in chosen else usual
    return headings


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
        place, is_closure = self.table.place(number, field), self.log.role == "closures"
        if not self.skip_bad_rows:
            self.log.error(cause, place)
        elif is_closure and not field:
            self.log.error(f"{cause} A closure cannot be skipped, as its road would stay open.", place)
        elif number not in self.skipped:
            (self.closed_in_doubt if is_closure else self.skipped).add(number)
            outcome, cells = "taken as closed" if is_closure else "left out", self.table.rows.get(number, {})
            name = next(
                (f" ({str(cells[each])[:30]})" for each in ("name", "id", "type") if each in cells), ""
            )
            self.log.remark(f"{outcome}: bad {field or 'cells'}", self.table.row_name(number) + name)
            self.log.warn(f"{cause} The row is {outcome}.", place, kind=f"bad {field}")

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
