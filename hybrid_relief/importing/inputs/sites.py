"""Reads the site lists, and merges the rows that name the same site."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.headings.words import parse_heading
from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.layers import Layer
from hybrid_relief.importing.inputs.rounds import replaced_rows
from hybrid_relief.importing.inputs.site_amounts import AMOUNTS, ITEM_WORDS, SiteAmounts
from hybrid_relief.problem.errors import listed

Row = dict[str, Any]
Position = tuple[float, float]  # (lon, lat)

ASSUMED_RATION = 0.015  # t for each person: about a month's food
_MAX_HINTS = 50
_FLAGS = ("hub", "overnight")
_SAME_PLACE_DEGREES = 0.001  # about 100 m
_MOST_NAMESAKES = 100  # compared with each row; a list may call every row "Water point"


@dataclass
class Site:
    """A place with supply or demand, or a town that only the table of roads names.

    `location` is where its first row is, for messages, and is empty for such a town. `assumed` names the
    quantities that were estimated.
    """

    id: str
    name: str | None = None
    position: Position | None = None
    location: str = ""
    own_position: Position | None = None  # set if it was moved onto a road, where `position` then is
    quantities: dict[str, float] = field(default_factory=dict)  # supply, demand, priority
    flags: dict[str, bool] = field(default_factory=dict)  # off_map, and hub and overnight if stated
    assumed: set[str] = field(default_factory=set)
    rows: list[tuple[Layer, int]] = field(default_factory=list, repr=False, compare=False)
    amounts: SiteAmounts = field(default_factory=SiteAmounts, repr=False, compare=False)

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

    def read(self, layers: list[Layer], ration: float | None, problems: list[str]) -> None:
        """Add the sites of all the lists, and add any errors to `problems`.

        A row that names a site of its own or an earlier list adds to that site, unless it lies elsewhere.
        """
        for layer in layers:
            self._read_list(layer, Path(layer.account.source), problems)
        for site in self.all:
            site.quantities |= site.amounts.stated
            if (people := site.amounts.people(site.id)) is not None:
                site.quantities["demand"] = site.quantities.get("demand", 0) + people * (
                    ration or ASSUMED_RATION
                )
                site.assumed.add("demand")

    def _read_list(self, layer: Layer, path: Path, problems: list[str]) -> None:
        if not layer.rows:
            problems.append(
                f"{path}: has no sites. Give it columns such as name, lat, lon, supply and demand."
            )
        elif not any(
            name in row for row in layer.table.rows.values() for name in (*AMOUNTS, *_FLAGS, "priority")
        ):
            unused = layer.account.unused_columns
            remedy = (
                f" If one is among the {listed('column', unused)}, name it with --column." if unused else ""
            )
            layer.account.caution(f"gives no supply, demand or population.{remedy}")
        words = {word for heading in layer.account.unused_columns for word in parse_heading(heading).name}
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
            site = sites[0] if sites else self._new_site(layer, number, path)
            site.position = site.position or position
            for column in row.keys() & {"id", "name"}:
                self._by_name.setdefault(name_key(row[column]), site)
            site.rows.append((layer, number))
            found[number] = site
        replaced, added = replaced_rows(layer, {number: site.id for number, site in found.items()}), set()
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

    def _new_site(self, layer: Layer, number: int, path: Path) -> Site:
        row = layer.rows[number]
        name = row.get("id", row.get("name"))
        if name and self.find(name):
            layer.account.remark(
                "kept apart from another site of that name", f"{name}-{number}", for_report=True
            )
        name = name if name and not self.find(name) else f"{name or path.stem}-{number}"
        site = self._add(Site(name, row.get("name"), location=layer.table.location(number, "lat")))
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
        yield (
            "name",
            f"{row.get('name', row.get('id'))!r} may be any of {site_count} sites. Give its id or position.",
        )
    for name in (*AMOUNTS, "priority"):
        if row.get(name, 0) < 0:
            yield name, f"{row[name]:g} is negative. Give 0 or more."


def _add_row(site: Site, layer: Layer, number: int, has_items: bool, is_first: bool) -> None:
    """Add a row's amounts, priority and flags to its site. `is_first` is about this list alone."""
    row, account = layer.rows[number], layer.account
    is_other_list = is_first and site.rows[0][0] is not layer
    if site.amounts.add(row, account, has_items):
        whose = "the same site in an earlier list" if is_other_list else "an earlier row of the same site"
        account.remark(f"added to {whose}", site.id, for_report=True)
        if row == site.first_row and not account.unused_columns:
            account.remark(
                "counted again, though the same as an earlier row", f"row {number}", for_report=True
            )
    elif is_other_list or not is_first:
        account.remark("merged with an earlier row of the same site", site.id)
    if "priority" in row:
        site.quantities["priority"] = max(row["priority"], site.quantities.get("priority", 0))
    for name in row.keys() & _FLAGS:
        if site.flags.setdefault(name, row[name]) != row[name]:
            account.remark(f"read as no under {name}: the site's rows disagree", site.id, for_report=True)
            site.flags[name] = False
