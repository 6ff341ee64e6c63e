"""Reads positions that stand in one column, and recognises zeros, swapped coordinates and lost signs."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from hybrid_relief.files.tables.cells import CellError, as_degrees
from hybrid_relief.files.tables.text import plain_words
from hybrid_relief.importing.layers import Layer
from hybrid_relief.importing.roads.links import RoadLink
from hybrid_relief.importing.sites import Position, Site
from hybrid_relief.problem.errors import Problem, listed
from hybrid_relief.problem.units import great_circle_km

_POINT = re.compile(r"point ?z? ?\((.*)\)")  # well-known text, which has the longitude first
_LON_FIRST = re.compile(r"\b(?:lon|long|lng|longitude|x) ?(?:lat|latitude|y)\b")
_SEPARATORS = (r"[;/]", r",\s", r"(?<=[nsew])[\s,]+(?=\d)", r"[\s,]+(?=[nsew])", ",", r"\s+")

_FAR_FROM_ZERO = 3  # degrees: there is no land this near to latitude 0, longitude 0
_TIMES_NEARER = 10  # a correction must bring a site this many times nearer
_OUTLIER_KM, _OUTLIER_RATIO = 200, 5  # an outlying town is this far off, and this many times the median


def split_coordinates(layer: Layer) -> None:
    """Give a lat and a lon to each row that has only `coordinates`, and say which was taken to come first."""
    label = layer.table.labels().get("coordinates", "")
    is_lon_first = bool(_LON_FIRST.search(" ".join(plain_words(label))))
    for number, row in layer.rows.items() if label else ():
        text = row.pop("coordinates", "").casefold()
        if not text or layer.position(number):
            continue
        point = _POINT.fullmatch(text)
        fields = ("lon", "lat") if point or is_lon_first else ("lat", "lon")
        if position := _position(point[1] if point else text.strip("()[] "), fields):
            row |= position
            layer.table.rows[number] |= position
            layer.log.remark(f"read with {' before '.join(position)} in {label!r}")
        else:
            remark = f"read with no position: {label!r} is not like 12.5, -8.25"
            layer.log.remark(remark, f"row {number}")


def _position(text: str, fields: tuple[str, str]) -> dict[str, float] | None:
    """Return the two angles in a text. Letters such as N and E overrule the order of `fields`."""
    for separator in _SEPARATORS:
        parts = re.split(separator, text)
        # A survey form adds the altitude and the accuracy.
        is_survey = len(parts) in (3, 4) and "." in parts[0] and "." in parts[1]
        for order in (fields, fields[::-1]) if len(parts) == 2 or is_survey else ():
            with suppress(CellError):
                return {field: as_degrees(part, field) for field, part in zip(order, parts, strict=False)}
    return None


def drop_zero_positions(layer: Layer) -> None:
    """Remove each position of 0, 0 that is far from the other rows', since it means that none is known."""
    placed = {number: row for number, row in layer.rows.items() if "lat" in row and "lon" in row}
    sizes = {number: max(abs(row["lat"]), abs(row["lon"])) for number, row in placed.items()}
    if min(filter(None, sizes.values()), default=0) > _FAR_FROM_ZERO:
        for number in (number for number, size in sizes.items() if not size):
            del placed[number]["lat"], placed[number]["lon"]
            # A site keeps its cells, so that it is not refused as one for which no position is given.
            if layer.log.role != "sites":
                del layer.table.rows[number]["lat"], layer.table.rows[number]["lon"]
            layer.log.remark("read with no position: it is 0, 0", f"row {number}", for_report=False)


def coordinate_mistakes(
    far_sites: list[Site], km_away: Callable[[Position], float], near_km: float, landmark: str
) -> Iterator[Problem]:
    """Yield each usual mistake that explains why some of these sites are far off.

    `km_away` gives a position's distance from where the sites belong, and `landmark` names that place. A
    correction must bring a site within `near_km` of it.
    """
    by_mistake: dict[str, list[tuple[Site, float]]] = defaultdict(list)
    for site, position in ((site, site.position) for site in far_sites if site.position):
        corrected_km, mistake = min((km_away(other), words) for other, words in _corrections(position))
        if corrected_km <= min(near_km, (km := km_away(position)) / _TIMES_NEARER):
            by_mistake[mistake].append((site, km))
    for mistake, found in by_mistake.items():
        (first, km), names = found[0], listed("site", [site.id for site, _ in found])
        yield Problem(first.place or "", f"{names}: {km:,.0f} km from {landmark}, but not {mistake}")


def mistakes_among_towns(links: list[RoadLink], sites: list[Site]) -> Iterator[Problem]:
    """Yield an error for the plainly misplaced towns from whose positions a road's length is estimated."""
    placed = [site for site in sites if site.position]
    if len(placed) < 3:
        return
    centre = np.median(np.array([site.position for site in placed]), axis=0)

    def km_away(position: Position) -> float:
        return float(great_circle_km(*position, *centre))

    distances = [km_away(site.position) for site in placed if site.position]
    usual = max(_OUTLIER_KM, _OUTLIER_RATIO * float(np.median(distances)))
    measured = {end for link in links if "length" in link.assumed for end in (link.tail, link.head)}
    far = [site for site, km in zip(placed, distances, strict=True) if km > usual and site.id in measured]
    yield from coordinate_mistakes(far, km_away, usual, "the other sites")


def _corrections(position: Position) -> Iterator[tuple[Position, str]]:
    """Yield each position that may have been meant, with the cause and the remedy."""
    lon, lat = position
    yield (lon, -lat), "if lat changes its sign. South is negative: correct it."
    yield (-lon, lat), "if lon changes its sign. West is negative: correct it."
    yield (-lon, -lat), "if lat and lon change their signs. South and west are negative: correct them."
    if abs(lon) <= 90:
        yield (lat, lon), "with lat and lon swapped. Exchange them."
        for swapped in ((lat, -lon), (-lat, lon), (-lat, -lon)):
            yield swapped, "with lat and lon swapped and a sign changed. Correct them."
