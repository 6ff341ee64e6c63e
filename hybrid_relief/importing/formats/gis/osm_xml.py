"""Reads OpenStreetMap's XML, as its servers, Overpass and the editor JOSM write it.

GDAL's reader refuses the negative ids of newly drawn nodes, and keeps what the editor has deleted.
"""

from functools import partial
from itertools import groupby
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import shapely

from hybrid_relief.files.account import FileAccount
from hybrid_relief.importing.formats.gis.features import Features, MapLayer, Record
from hybrid_relief.importing.formats.gis.safe_xml import closed_elements
from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError

_Point = tuple[float, float]

_EDITORS_TAGS = frozenset(("created_by", "converted_by", "source", "time", "ele", "attribution"))


class _Way(NamedTuple):
    tags: Record
    nodes: list[Any]  # each a node's id, or its position where Overpass gives that

    @property
    def is_area(self) -> bool:
        is_line = self.tags.get("area") == "no" or "highway" in self.tags or "route" in self.tags
        is_closed = len(self.nodes) > 3 and self.nodes[0] == self.nodes[-1]
        return is_closed and (self.tags.get("area") == "yes" or not is_line)


def osm_layers(file: MapFile, account: FileAccount) -> list[MapLayer]:
    """Return the tagged nodes, ways and areas as layers, under the names that they have in a PBF file."""
    positions: dict[Any, _Point] = {}
    nodes: dict[str, Record] = {}
    ways: dict[str, _Way] = {}
    for element, depth in closed_elements(file, ("osm",)):
        if depth != 1:
            continue
        identifier = element.get("id", "")
        if element.get("action") == "delete" or element.get("visible") == "false":
            if element.tag == "way":
                account.remark("left out: deleted in the editor", f"way {identifier}")
        elif element.tag == "remark" and "error" in (element.text or ""):
            account.caution("the download stopped early, so roads may be missing. Download it again.")
        elif element.tag == "node" and (position := _position(element, file)):
            positions[identifier] = position
            if tags := _tags(element):
                nodes[identifier] = tags
        elif element.tag == "way" and (tags := _tags(element)):
            ways[identifier] = _Way(
                tags, [_position(each, file) or each.get("ref") for each in element.iter("nd")]
            )
        element.clear()

    def points() -> Features:
        return Features(list(nodes.values()), [shapely.Point(positions[each]) for each in nodes])

    lines, areas = ([way for way in ways.values() if way.is_area == wanted] for wanted in (False, True))
    layers = (
        (nodes, MapLayer("points", frozenset(("point",)), points)),
        (lines, MapLayer("lines", frozenset(("line",)), partial(_features, lines, positions, account))),
        (
            areas,
            MapLayer("multipolygons", frozenset(("polygon",)), partial(_features, areas, positions, account)),
        ),
    )
    return [layer for content, layer in layers if content]


def _tags(element: Element) -> Record:
    """Return an element's id and tags, or nothing if it has no tag that describes it."""
    tags = {tag.get("k", ""): value for tag in element.iter("tag") if (value := tag.get("v", "").strip())}
    return {} if tags.keys() <= _EDITORS_TAGS else tags | {"osm_id": element.get("id", "")}


def _position(element: Element, file: MapFile) -> _Point | None:
    """Return the (lon, lat) of an element that has them."""
    if "lon" not in element.attrib:
        return None
    try:
        return float(element.attrib["lon"]), float(element.attrib["lat"])
    except (KeyError, ValueError):
        node = element.get("id") or element.get("ref")
        raise InputError(
            [f"{file.source}, node {node}: has no valid lat and lon. Export the map again."]
        ) from None


def _features(ways: list[_Way], positions: dict[Any, _Point], account: FileAccount) -> Features:
    """Return the ways as features. One that lacks nodes, as at the edge of an extract, is not joined up."""
    geometries = []
    for way in ways:
        points = [node if isinstance(node, tuple) else positions.get(node) for node in way.nodes]
        if None not in points and len(points) > 1:
            geometries.append(shapely.polygons(points) if way.is_area else shapely.linestrings(points))
            continue
        runs = (list(run) for is_known, run in groupby(points, bool) if is_known)
        geometries.append(shapely.MultiLineString([run for run in runs if len(run) > 1]))
        account.remark(
            "cut short: some nodes are not in the file", f"way {way.tags['osm_id']}", for_report=True
        )
    return Features([way.tags for way in ways], geometries)
