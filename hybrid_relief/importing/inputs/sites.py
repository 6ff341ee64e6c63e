"""Reads the site lists, and merges the rows that name the same site."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hybrid_relief.files.tables.text import name_key
from hybrid_relief.importing.formats.layers import Layer

ASSUMED_RATION = 0.015  # t for each person: about a month's food
_MAX_HINTS = 50


@dataclass
class Site:
    """A place with supply or demand, or a town that only the table of roads names.

    `location` is where its row is, for messages, and is empty for such a town. `assumed` names the
    quantities that were estimated.
    """

    id: str
    name: str | None = None
    position: tuple[float, float] | None = None
    location: str = ""
    quantities: dict[str, float] = field(default_factory=dict)  # supply, demand, priority
    flags: dict[str, bool] = field(default_factory=dict)  # hub and overnight, where a list states them
    assumed: set[str] = field(default_factory=set)


class SiteIndex:
    """All the sites of an import, in the order read, with look-up by id or name."""

    def __init__(self) -> None:
        self.all: list[Site] = []
        self._by_name: dict[str, Site] = {}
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

    def read(self, layer: Layer, path: Path, ration: float | None, problems: list[str]) -> None:
        """Add the sites of one list, and add any errors to `problems`.

        A row that names a site of an earlier list updates that site, unless it gives a different position.
        """
        earlier = dict(self._by_name)
        if not layer.rows:
            problems.append(
                f"{path}: has no sites. Give it columns such as name, lat, lon, supply and demand."
            )
        for number, row in layer.rows.items():
            position, name = layer.position(number), row.get("id", row.get("name"))
            if position and not (abs(position[0]) <= 180 and abs(position[1]) <= 90):
                problems.append(
                    f"{layer.table.location(number, 'lat')}: is not in degrees. Are lat and lon swapped?"
                )
                continue
            site = earlier.get(name_key(name or ""))
            if not site or (position and site.position and position != site.position):
                name = name if name and not self.find(name) else f"{name or path.stem}-{number}"
                site = self._add(Site(name, row.get("name"), location=layer.table.location(number, "lat")))
            site.position = position or site.position
            _add_quantities(site, row, ration)
            site.flags |= {name: row[name] for name in ("hub", "overnight") if name in row}
            problems += [
                f"{layer.table.location(number, column)}: {row[column]:g} is negative. Give 0 or more."
                for column in ("supply", "demand", "population", "priority")
                if row.get(column, 0) < 0
            ]

    def _add(self, site: Site) -> Site:
        """Add and return the site, with "+" appended to its id until that is unique."""
        while self.find(site.id):
            site.id += "+"
        self.all.append(site)
        self._by_name[name_key(site.id)] = site
        self._by_name.setdefault(name_key(site.name or site.id), site)
        return site


def _add_quantities(site: Site, row: dict[str, Any], ration: float | None) -> None:
    """Copy a row's supply, demand and priority to its site. A population stands in for a missing demand."""
    if "population" in row:
        site.quantities["demand"] = row["population"] * (ration or ASSUMED_RATION)
        site.assumed.add("demand")
    if "demand" in row:
        site.assumed.discard("demand")
    site.quantities |= {name: row[name] for name in ("supply", "demand", "priority") if name in row}
