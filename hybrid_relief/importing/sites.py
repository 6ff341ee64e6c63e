"""Reads the site lists, and merges the rows that name the same site."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.cells import as_date, is_day_first
from hybrid_relief.files.tables.text import as_text, name_key, parse_heading, word_set
from hybrid_relief.importing.columns import POSITION, Field, fields
from hybrid_relief.importing.layers import Layer
from hybrid_relief.problem.errors import Place, listed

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
    "priority": Field("share"),
    "unit": Field("text"),
    **fields("flag", "hub overnight", is_field_rule=True),
}
AMOUNTS = ("supply", "demand", "population")
# A list with such a column has a row for each item, and repeats a site's population in each.
ITEM_WORDS = word_set(
    "item items commodity product sector cluster activity article produit secteur articulo producto"
)

Row = dict[str, Any]
Position = tuple[float, float]  # (lon, lat)

ASSUMED_RATION = 0.015  # t for each person: about a month's food
_MAX_HINTS = 50
_FLAGS = ("hub", "overnight")
_SAME_PLACE_DEGREES = 0.001  # about 100 m
_MOST_NAMESAKES = 100  # compared with each row; a list may call every row "Water point"

# Where a list has several of these columns, the earlier word decides the order of its rows.
_TIMES = "round ronde ronda date fecha updated period year annee month mois week"
# Any other word, as in `Expiry date`, may make the rows separate lots.
_OF_A_SURVEY = word_set(
    "of de d du la last no number assessment assessed survey report reported reporting update data "
    "collection visit count evaluation enquete encuesta dtm"
).union(_TIMES.split())
_DETAILS = ITEM_WORDS | word_set(
    "block zone partner agency organisation organization org group lot batch sex age"
)
_NUMBERED = re.compile(r"(?:r|round|ronde|ronda|w|week)? ?(\d+)")


@dataclass
class _Counts:
    """What one list says of a site's need."""

    log: FileLog
    has_items: bool
    has_demand: bool = False
    populations: list[float] = field(default_factory=list)  # of the rows that state no demand

    @property
    def people(self) -> float:
        return max(self.populations, default=0) if self.has_items else sum(self.populations)


@dataclass
class SiteAmounts:
    """The amounts of one site. A population stands in for a demand that is not stated."""

    stated: dict[str, float] = field(default_factory=dict)  # supply and demand
    _lists: list[_Counts] = field(default_factory=list)
    _kinds: set[str] = field(default_factory=set)

    def add(self, row: dict[str, Any], log: FileLog, has_items: bool) -> bool:
        """Add a row, and return whether it enlarges an amount that an earlier row gave.

        A list that `has_items` has a row for each item, and repeats the site's population in each.
        """
        if not self._lists or self._lists[-1].log is not log:
            self._lists.append(_Counts(log, has_items))
        counts, kinds = self._lists[-1], {name for name in ("supply", "demand") if row.get(name)}
        for name in ("supply", "demand"):
            if name in row:
                self.stated[name] = (
                    round(self.stated[name] + row[name], 9) if name in self.stated else row[name]
                )
        is_added = bool(kinds & self._kinds)
        if "demand" in row:
            is_added |= bool(counts.populations) and not has_items
            counts.has_demand = True
        elif "population" in row:
            is_added |= (counts.has_demand or bool(counts.populations)) and not has_items
            counts.populations.append(row["population"])
        self._kinds |= kinds
        return is_added

    def people(self, site: str) -> float | None:
        """Return the number of people whose need no row states, or None if there are no such rows.

        Call it once, when all lists have been read: it puts each unused population in the log.
        """
        totals: list[float] = []
        for counts in (counts for counts in self._lists if counts.populations):
            if "demand" in self.stated and (counts.has_items or not counts.has_demand):
                remark = "not counted by population: the site's demand is stated"
            elif counts.people in totals:
                remark = "not added to the population: it repeats the site's"
            else:
                remark = "added to the same site in an earlier list" if totals else _item_remark(counts)
                totals.append(counts.people)
            if remark:
                counts.log.remark(remark, site, count=len(counts.populations))
        return sum(totals) if totals else None


def _item_remark(counts: _Counts) -> str:
    if not counts.has_items or len(counts.populations) == 1:
        return ""
    if len(set(counts.populations)) == 1:
        return "counted once: the site's population is repeated for each item"
    return "counted once, at the largest: the site's population differs between items"


@dataclass
class Site:
    """A place with supply or demand, or a town that only the table of roads names.

    `place` is where its first row is, for messages, and is None for such a town. `assumed` names the
    quantities that were estimated.
    """

    id: str
    name: str | None = None
    position: Position | None = None
    place: Place | None = None
    own_position: Position | None = None  # set if it was moved onto a road, where `position` then is
    quantities: dict[str, float] = field(default_factory=dict)  # supply, demand, priority
    flags: dict[str, bool] = field(default_factory=dict)  # off_map, and hub and overnight if stated
    assumed: set[str] = field(default_factory=set)
    rows: list[tuple[Layer, int]] = field(default_factory=list, repr=False, compare=False)
    amounts: SiteAmounts = field(default_factory=SiteAmounts, repr=False, compare=False)

    @property
    def holds_aid(self) -> bool:
        """Whether it is a store or a hub."""
        return bool(self.quantities.get("supply") or self.flags.get("hub"))

    @property
    def first_row(self) -> Row:
        layer, number = self.rows[0]
        return layer.rows[number]


class SiteIndex:
    """All the sites of an import, in the order read, with look-up by id or name."""

    def __init__(self) -> None:
        self.all: list[Site] = []
        self._by_name: dict[str, Site] = {}
        self._namesakes: dict[tuple[str, str], list[Site]] = {}  # by field, and the key of its text
        self._hints = 0

    def find(self, name: str) -> Site | None:
        """Return the site with this id or name, ignoring letter case and spacing."""
        return self._by_name.get(name_key(name))

    def spelling_hint(self, name: str) -> str:
        """Return " (did you mean X?)" if a site has a similar name, or else "".

        The search is slow, so only the first few calls make it.
        """
        self._hints += 1
        near = get_close_matches(name_key(name), self._by_name, 1, 0.8) if self._hints < _MAX_HINTS else []
        return f" (did you mean {self._by_name[near[0]].id}?)" if near else ""

    def add_junction(self, name: str) -> Site:
        """Add and return a site with no supply, demand or position."""
        return self._add(Site(name))

    def read(self, layers: list[Layer], ration: float | None) -> None:
        """Add the sites of all the lists.

        A row that names a site of its own or an earlier list adds to that site, unless it lies elsewhere.
        """
        for layer in layers:
            self._read_list(layer)
        for site in self.all:
            site.quantities |= site.amounts.stated
            if (people := site.amounts.people(site.id)) is not None:
                site.quantities["demand"] = site.quantities.get("demand", 0) + people * (
                    ration or ASSUMED_RATION
                )
                site.assumed.add("demand")

    def _read_list(self, layer: Layer) -> None:
        if not layer.rows:
            layer.log.error("has no sites. Give it columns such as name, lat, lon, supply and demand.")
        elif not any(
            name in row for row in layer.table.rows.values() for name in (*AMOUNTS, *_FLAGS, "priority")
        ):
            unused = layer.log.unused_columns
            remedy = (
                f" If one is among the {listed('column', unused)}, name it with --column." if unused else ""
            )
            layer.log.caution(f"gives no supply, demand or population.{remedy}")
        words = {word for heading in layer.log.unused_columns for word in parse_heading(heading).name}
        found: dict[int, Site] = {}
        for number, row in layer.rows.items():
            position = layer.position(number)
            sites = self._sites_named(row, position)
            errors = list(_row_errors(layer, number, len(sites)))
            for error in errors:
                layer.reject(number, *error)
            # The import will be refused, but other files' rows need not be blamed for this site's absence.
            if errors and (layer.skip_bad_rows or errors[0][0] not in (*AMOUNTS, "priority")):
                continue
            site = sites[0] if sites else self._new_site(layer, number)
            site.position = site.position or position
            for column in row.keys() & {"id", "name"}:
                self._by_name.setdefault(name_key(row[column]), site)
            site.rows.append((layer, number))
            found[number] = site
        replaced, added = _replaced_rows(layer, {number: site.id for number, site in found.items()}), set()
        for number, site in found.items():
            if number not in replaced:
                _add_row(site, layer, number, bool(words & ITEM_WORDS), is_first=site.id not in added)
                added.add(site.id)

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

    def _sites_named(self, row: Row, position: Position | None) -> list[Site]:
        """Return the sites that have a row's id, or else its name, and that do not lie elsewhere."""
        for own, other in (("id", "id"), ("name", "name"), ("name", "id"), ("id", "name")):
            namesakes = self._namesakes.get((other, name_key(row[own])), []) if own in row else []
            if sites := [site for site in namesakes[-_MOST_NAMESAKES:] if _may_be(site, row, position)]:
                return sites
        return []

    def _new_site(self, layer: Layer, number: int) -> Site:
        row = layer.rows[number]
        name = row.get("id", row.get("name"))
        if name and self.find(name):
            layer.log.remark("kept apart from another site of that name", f"{name}-{number}")
        name = (
            name if name and not self.find(name) else f"{name or Path(layer.log.source.file).stem}-{number}"
        )
        site = self._add(Site(name, row.get("name"), place=layer.table.place(number, "lat")))
        for column in row.keys() & {"id", "name"}:
            self._namesakes.setdefault((column, name_key(row[column])), []).append(site)
        return site

    def _add(self, site: Site) -> Site:
        """Add and return the site, with "+" appended to its id until that is unique."""
        while self.find(site.id):
            site.id += "+"
        self.all.append(site)
        self._by_name[name_key(site.id)] = site
        self._by_name.setdefault(name_key(site.name or site.id), site)
        return site


def _may_be(site: Site, row: Row, position: Position | None) -> bool:
    """Return whether a row that shares an id or a name with a site agrees with it otherwise."""
    first = site.first_row
    same = {
        name: name_key(row[name]) == name_key(first[name])
        for name in row.keys() & first.keys() & {"id", "name"}
    }
    # A number may only count the rows of its list.
    has_code = "id" in row and not row["id"].isdigit()
    if has_code and same.get("id") is False and not first["id"].isdigit():
        return False
    if position and site.position:
        return math.dist(position, site.position) <= _SAME_PLACE_DEGREES
    return has_code or same.get("name") is not False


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
    for name in (*AMOUNTS, "priority"):
        if row.get(name, 0) < 0:
            yield name, f"{row[name]:g} is negative. Give 0 or more."


def _add_row(site: Site, layer: Layer, number: int, has_items: bool, is_first: bool) -> None:
    """Add a row's amounts, priority and flags to its site. `is_first` is about this list alone."""
    row, log = layer.rows[number], layer.log
    is_other_list = is_first and site.rows[0][0] is not layer
    if site.amounts.add(row, log, has_items):
        whose = "the same site in an earlier list" if is_other_list else "an earlier row of the same site"
        log.remark(f"added to {whose}", site.id)
        if row == site.first_row and not log.unused_columns:
            log.remark("counted again, though the same as an earlier row", f"row {number}")
    elif is_other_list or not is_first:
        log.remark("merged with an earlier row of the same site", site.id, for_report=False)
    if "priority" in row:
        site.quantities["priority"] = max(row["priority"], site.quantities.get("priority", 0))
    for name in row.keys() & _FLAGS:
        if site.flags.setdefault(name, row[name]) != row[name]:
            log.remark(f"read as no under {name}: the site's rows disagree", site.id)
            site.flags[name] = False


def _replaced_rows(layer: Layer, sites: Mapping[int, str]) -> set[int]:
    """Return the rows for which a later one gives the same site's amounts, and put them in the log.

    `sites` gives each row's site. Rows whose order cannot be told are kept, and named.
    """
    table = layer.table
    words = {at: set(parse_heading(label).name) for at, label in table.unused_columns().items()}
    timed = [at for time in _TIMES.split() for at in words if time in words[at] and words[at] <= _OF_A_SURVEY]
    if not timed:
        return set()
    times = [dict(table.cells(at)) for at in timed]
    details = [dict(table.cells(at)) for at in words if words[at] & _DETAILS]
    groups = defaultdict[tuple[Any, ...], list[int]](list)
    for number, site in sites.items():
        if given := [name == "supply" for name in AMOUNTS if name in layer.rows[number]]:
            detail = (name_key(as_text(cells.get(number, ""))) for cells in details)
            groups[site, all(given), *detail].append(number)
    day_first = is_day_first(cell for cells in times for cell in cells.values())
    label, replaced = table.label(timed[0]), set()
    for (site, *_), numbers in groups.items():
        differing = [cells for cells in times if len({str(cells.get(number)) for number in numbers}) > 1]
        if not differing:
            continue
        try:
            order = {number: [_moment(cells[number], day_first) for cells in differing] for number in numbers}
        except (KeyError, ValueError):
            text = f"added up, though they differ under {label!r} and may be rounds of one survey"
            layer.log.remark(text, site, count=len(numbers))
            continue
        latest = max(order.values())
        for number in (number for number in numbers if order[number] < latest):
            replaced.add(number)
            text = f"left out: the site has a later row under {label!r}. To add them up, delete that column"
            layer.log.remark(text, f"{table.row_name(number)}, {site}")
    return replaced


def _moment(cell: Any, day_first: bool | None) -> int:
    """Return a number that is greater for a later date or round. Raises ValueError if the cell is neither."""
    if numbered := _NUMBERED.fullmatch(as_text(cell).casefold()):
        return int(numbered[1])
    if date := as_date(as_text(cell), day_first):
        return date.toordinal()
    raise ValueError(cell)
