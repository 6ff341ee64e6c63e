"""Reads the lists of sites: which sites there are, and which rows are about each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.layers import POSITION, Field, Layer, fields
from hybrid_relief.problem.errors import Place
from hybrid_relief.problem.units import great_circle_km

_SITE_NAMES = """
    site town loc_name site_name camp_name camp settlement_name settlement location_name location village_name
    village town_name city place_name place community facility_name facility school_name warehouse_name
    warehouse distribution_point fdp locality nom nom_du_site nom_site lieu localite ville nom_de_la_localite
    nombre nombre_del_sitio sitio lugar localidad comunidad campamento albergue ciudad
"""
SITE_COLUMNS = {
    "id": Field("text", "loc_code site_id site_code ssid camp_id"),
    "name": Field("text", _SITE_NAMES),
    **POSITION,
    **fields("number", "supply demand population"),
    "households": Field("number", "hh hhs families idp_households menages familles hogares familias"),
    "priority": Field("share"),
    "unit": Field("text"),
    **fields("flag", "hub overnight", is_field_rule=True),
    **fields("whole", "bays", is_field_rule=True),
    **fields("time", "opens closes", is_field_rule=True),
    **fields("number", "stop_minutes", is_field_rule=True),
    "landing": Field(
        "text", "helipad airstrip landing_place landing_zone heliport hlz helipuerto", True, True
    ),
}
NEEDS = ("demand", "population", "households")  # a row's first counts

Position = tuple[float, float]  # (lon, lat)

# Namesakes are one site if they lie within the first distance, two beyond the second, and else a question.
_SAME_PLACE_KM, _NEARBY_KM = 0.1, 2.0
_ONE_SITE = "nearby namesakes are one site"
_NAMESAKES = {"nearby namesakes are different sites": "Different sites", _ONE_SITE: "One"}
_MOST_NAMESAKES = 100  # compared with each row; a list may call every row "Water point"


@dataclass
class Site:
    """A place with supply or demand, or a town that only the table of roads names."""

    id: str
    name: str | None = None
    position: Position | None = None
    place: Place | None = None  # of its first row, for messages; None for such a town
    own_position: Position | None = None  # set if it was moved onto a road, where `position` then is
    quantities: dict[str, float] = field(default_factory=dict)  # supply, demand, priority
    flags: dict[str, bool] = field(default_factory=dict)  # off_map, and hub and overnight if stated
    handling: dict[str, Any] = field(default_factory=dict)  # bays, opens, closes, stop_minutes
    assumed: set[str] = field(default_factory=set)  # such as "demand", if it is from a count of people
    rows: list[tuple[Layer, int]] = field(default_factory=list, repr=False, compare=False)

    @property
    def holds_aid(self) -> bool:
        """Whether it is a store or a hub."""
        return bool(self.quantities.get("supply") or self.flags.get("hub"))


class SiteIndex:
    """All the sites of an import, in the order read, with look-up by id or name."""

    def __init__(self) -> None:
        self.all: list[Site] = []
        self._by_name: dict[str, Site] = {}
        self._namesakes: dict[tuple[str, str], list[Site]] = defaultdict(list)  # by field, and its text's key
        self.left_out: set[str] = set()  # the key of each id and name in a row that was left out

    def find(self, name: str) -> Site | None:
        """Return the site with this id or name, ignoring letter case and spacing."""
        return self._by_name.get(name_key(name))

    def named(self, name: str) -> list[Site]:
        """Return all the sites that have this name."""
        return self._namesakes.get(("name", name_key(name)), [])

    def read(self, layer: Layer) -> None:
        """Give each row of a list to its site, which may be new. `settle_amounts` comes afterwards."""
        if not (layer.rows and (layer.shapes or layer.table.columns.keys() & {"id", "name", *POSITION})):
            remedy = "Give it a column `name` or `lat` and `lon`, or choose one with --column name=HEADING."
            return layer.log.error(f"has no sites. {remedy}")
        self.left_out.update(*map(layer.left_out_names, layer.left_out.rows))
        self.left_out.update(map(name_key, layer.table.notes))
        for number, row in layer.rows.items():
            sites = self._sites_of(layer, number)
            errors = list(_row_errors(layer, number, len(sites)))
            for error in errors:
                layer.reject(number, *error)
            # The import will be refused, but other files' rows need not be blamed for this site's absence.
            if errors and (layer.skip_bad_rows or errors[0][0] in ("name", "lat")):
                continue
            site = sites[0] if sites else self._new_site(layer, number)
            site.position = site.position or layer.position(number)
            site.rows.append((layer, number))
            for column in row.keys() & {"id", "name"}:
                self._by_name.setdefault(name_key(row[column]), site)

    def require_positions(self) -> None:
        """Reject the rows of each site that has no position, and forget it if bad rows are skipped.

        A site at 0, 0 is kept without a position, and no road will reach it.
        """
        forgotten: set[str] = set()
        for site in (site for site in self.all if not site.position):
            # A cell that is there but cannot be read has been reported.
            if not any({"lat", "lon"} <= layer.table.rows[number].keys() for layer, number in site.rows):
                for layer, number in site.rows:
                    layer.reject(number, "lat", f"{site.id} has no position. Give lat and lon.")
                    forgotten |= {site.id} if layer.skip_bad_rows else set()
        self.all = [site for site in self.all if site.id not in forgotten]
        self._by_name = {key: site for key, site in self._by_name.items() if site.id not in forgotten}

    def _sites_of(self, layer: Layer, number: int) -> list[Site]:
        """Return the sites that have a row's id, or else its name, and that agree with it otherwise."""
        row = layer.rows[number]
        for own, other in (("id", "id"), ("name", "name"), ("name", "id"), ("id", "name")):
            namesakes = self._namesakes.get((other, name_key(row[own])), []) if own in row else []
            if sites := [site for site in namesakes[-_MOST_NAMESAKES:] if _is_about(site, layer, number)]:
                return sites
        return []

    def _new_site(self, layer: Layer, number: int) -> Site:
        row = layer.rows[number]
        name = row.get("id", row.get("name"))
        if layer.table.labels().get("id") == "_id":  # under which a survey form numbers its submissions
            name = row.get("name", name)
        if name and self.find(name):
            layer.log.remark("kept apart from another site of that name", f"{name}-{number}")
        if not name or self.find(name):
            name = f"{name or Path(layer.log.source.file).stem}-{number}"
        site = self.add(Site(name, row.get("name"), place=layer.table.place(number, "lat")))
        for column in row.keys() & {"id", "name"}:
            self._namesakes[column, name_key(row[column])].append(site)
        return site

    def add(self, site: Site) -> Site:
        """Add and return the site, with "+" appended to its id until that is unique."""
        while self.find(site.id):
            site.id += "+"
        self.all.append(site)
        self._by_name[name_key(site.id)] = site
        self._by_name.setdefault(name_key(site.name or site.id), site)
        return site


def _is_about(site: Site, layer: Layer, number: int) -> bool:
    """Return whether a row that shares an id or a name with a site agrees with it otherwise."""
    (first_list, first_number), row, position = site.rows[0], layer.rows[number], layer.position(number)
    first = first_list.rows[first_number]
    shared = row.keys() & first.keys() & {"id", "name"}
    differs = {name for name in shared if name_key(row[name]) != name_key(first[name])}
    has_code = "id" in row and not row["id"].isdigit()  # a number may only count the rows of its list
    if ("id" in differs and not first["id"].isdigit()) if has_code else "name" in differs:
        return False
    km = float(great_circle_km(*position, *site.position)) if position and site.position else 0
    if not _SAME_PLACE_KM < km <= _NEARBY_KM:
        return km <= _SAME_PLACE_KM
    text = f"Rows with one name lie up to {_NEARBY_KM:g} km apart. Are they one site?"
    why = "A site that was visited twice would get its aid twice."
    seen = [f"row {number}: {site.name or site.id}, {km:.2f} km from its namesake"]
    return layer.log.choice(text, why, _NAMESAKES, [number], seen) == _ONE_SITE


def _row_errors(layer: Layer, number: int, site_count: int) -> Iterator[tuple[str, str]]:
    """Yield (field, message) for each fault of a row that may be about `site_count` known sites."""
    row, position = layer.rows[number], layer.position(number)
    if position and not (abs(position[0]) <= 180 and abs(position[1]) <= 90):
        yield "lat", "is not in degrees. Are lat and lon swapped?"
    elif not position and not layer.table.rows[number].keys() & {"id", "name", "lat", "lon"}:
        yield "name", "is missing, and so is the position. Give one of them."
    elif not position and site_count > 1:
        name = row.get("name", row.get("id"))
        yield "name", f"{name!r} may be any of {site_count} sites. Give its id or position."
    if row.get("bays", 0) % 1:
        yield "bays", f"{row['bays']:g} is not a whole number. Give one."
    for name in ("supply", *NEEDS, "priority", "bays", "stop_minutes"):
        if row.get(name, 0) < 0:
            yield name, f"{row[name]:g} is negative. Give 0 or more."
