"""Reads OpenStreetMap's XML and PBF files, with osmium.

Nodes, ways and relations are each read in passes of their own, so their order does not matter. The filters
keep most of a large extract out of Python.
"""

import mmap
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import groupby, islice
from typing import Any

import numpy as np
import osmium
import shapely
from osmium.filter import EmptyTagFilter, IdFilter, KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.importing.maps import features
from hybrid_relief.importing.maps.clipping import CLASS_TAGS, class_of, clip
from hybrid_relief.importing.maps.features import Features, MapLayer, Record, Shape, features_of
from hybrid_relief.importing.maps.unpacking import MapFile, refusing_damage
from hybrid_relief.importing.roads.classes import stated_hours
from hybrid_relief.importing.roads.links import point_keys, segment_km
from hybrid_relief.problem.units import Floats

_EDITORS_TAGS = frozenset(("created_by", "converted_by", "source", "time", "ele", "attribution"))
# The ways that are read as roads, or counted as left out. Buildings, fields and the like are passed over.
_LINE_KEYS = (*CLASS_TAGS, "ferry", "destroyed:highway", "disused:highway", "abandoned:highway")
_KINDS = {"points": "point", "lines": "line", "multipolygons": "polygon"}
_CUT = "cut short: some nodes are not in the file"
_WKB_HEADER = 9  # the bytes before a line's coordinates
# What JOSM and Overpass add to the XML, and osmium would misread or refuse, by a word that gives it away.
_OBJECT = rb"<(node|way|relation)\s[^<]*?\b%b[^<]*(?:</?(?:tag|nd|member)\b[^<]*)*(?:</\1>)?"
_ADDITIONS = {
    b"delete": _OBJECT % b"action=.delete",
    b"false": _OBJECT % b"visible=.false",
    b"<center": rb"<center\b[^<]*",
    b"</member>": rb"<nd\b(?![^<]*\bref\b)[^<]*",  # the geometry of a relation's member
}


def osm_layers(file: MapFile, log: FileLog, sites: Floats) -> list[MapLayer]:
    """Return the roads, or for another role the tagged nodes, ways and areas under GDAL's names for them."""
    log.progress("Reading the map", 0, 0)
    with refusing_damage(file.source, osmium.InvalidLocationError):
        extract = _Extract(str(file.path) if file.path.suffix == ".pbf" else _as_pbf(file, log), log)
        layers = {"lines": _roads(extract, sites, log)} if log.role == "roads" else _places(extract, log)
    return [MapLayer(name, [_KINDS[name]], partial(layers.pop, name)) for name in layers if layers[name][0]]


def _as_pbf(file: MapFile, log: FileLog) -> str:
    """Return the path of an XML file's copy as PBF, which is many times quicker to read."""
    with file.path.open("r+b") as opened, mmap.mmap(opened.fileno(), 0) as xml:
        if re.search(rb"<remark>[^<]*error", xml):
            features.ask_about_short_download(file, log)
        for pattern in (pattern for word, pattern in _ADDITIONS.items() if xml.find(word) >= 0):
            for start, end in [each.span() for each in re.finditer(pattern, xml)]:
                xml[start:end] = b" " * (end - start)
    pbf = str(file.path.with_suffix(".pbf"))
    with osmium.SimpleWriter(osmium.io.File(pbf, "pbf,locations_on_ways=true,pbf_compression=none")) as copy:
        osmium.apply(str(file.path), copy)
    return pbf


class _Extract:
    """The objects of one PBF file."""

    def __init__(self, path: str, log: FileLog) -> None:
        self._path, self._log, self._locations = path, log, osmium.index.create_map("flex_mem")
        self._locator = osmium.NodeLocationsForWays(self._locations)
        self._locator.ignore_errors()
        with osmium.io.Reader(path, NODE) as reader:
            osmium.apply(reader, self._locator)

    def objects(self, kind: Any, *filters: Any) -> Iterator[Any]:
        """Yield the objects of a kind that pass the filters. Each is valid only until the next is read."""
        processor = osmium.FileProcessor(self._path, kind)
        for each in filters:
            processor.with_filter(each)
        for count, found in enumerate(processor, 1):
            if kind == WAY and not count % 20_000:
                self._log.progress("Reading the map", count, 0)
                features.require_at_most(features.MAX_FEATURES, count, self._log)
            yield found

    def ways(self, ids: Collection[int]) -> Iterator[Any]:
        """Yield the ways with these ids. The filter takes no negative id, and much memory for a huge one."""
        filters = [IdFilter(ids)] if all(0 <= each < 2**32 for each in ids) else []
        return (way for way in self.objects(WAY, *filters) if way.id in ids) if ids else iter(())

    def shapes(self, wanted: Any, others: Collection[int]) -> tuple[dict[int, Shape], dict[int, str]]:
        """Return the shapes and classes of the ways that pass a filter or have one of the `others` ids."""
        shapes, classes, unplaced = dict[int, Shape](), dict[int, str](), set(others)
        factory, every_node = osmium.geom.WKBFactory(), osmium.geom.ALL
        for way in self.objects(WAY, wanted, self._locator):
            classes[number := way.id] = sys.intern(class_of(way.tags))
            try:
                wkb = bytes.fromhex(factory.create_linestring(way, every_node))
                shapes[number] = [np.ndarray((len(wkb) // 16, 2), float, wkb, _WKB_HEADER)]
            except (osmium.InvalidLocationError, RuntimeError):
                unplaced.add(number)
        for way in self.ways(unplaced):  # it is cut where it lacks nodes, as at the edge of an extract
            points = [self._position(node) for node in way.nodes]
            runs = (list(run) for is_known, run in groupby(points, bool) if is_known)
            shapes[way.id] = [np.array(run) for run in runs if len(run) > 1]
            if None in points:
                self._log.remark(_CUT, f"way {way.id}")
        return shapes, classes

    def _position(self, node: Any) -> tuple[float, float] | None:
        """Return the (lon, lat) of a way's node, which Overpass may give in the way itself."""
        with suppress(KeyError, osmium.InvalidLocationError):
            if not (location := node.location).valid():
                location = self._locations.get(node.ref) if node.ref >= 0 else self._new_nodes[node.ref]
            return location.lon, location.lat
        return None

    @cached_property
    def _new_nodes(self) -> dict[int, Any]:
        """The locations of the nodes that are new in an editor. osmium's index takes no negative ids."""
        return {node.id: node.location for node in self.objects(NODE) if node.id < 0}

    def tagged_nodes(self, among: set[Any] | None = None) -> Features:
        """Return the nodes that have tags, or only those whose point keys are among the given."""
        records, shapes = [], []
        for node in (node for node in self.objects(NODE, EmptyTagFilter()) if node.location.valid()):
            point = node.lon, node.lat
            if (among is None or int(point_keys(point)) in among) and (tags := _tags(node)):
                records.append(tags)
                shapes.append([np.array([point])])
        return records, shapes

    def relations(self, key: str, value: str) -> list[tuple[Record, set[int]]]:
        """Return the tags and the ways of each relation that has this tag."""
        return [
            (_tags(each), {way.ref for way in each.members if way.type == "w" and "platform" not in way.role})
            for each in self.objects(RELATION, TagFilter((key, value)))
        ]


def _tags(found: Any) -> Record:
    """Return an object's tags and id, or nothing if no tag describes it."""
    pairs = islice(found.tags, len(found.tags))  # reading past the last tag is slow
    tags = {key: value.strip() for key, value in pairs if value.strip()}
    return {} if tags.keys() <= _EDITORS_TAGS else tags | {"osm_id": str(found.id)}


def _roads(extract: _Extract, sites: Floats, log: FileLog) -> Features:
    """Return the roads and ferries, and then the tagged nodes on them."""
    ferries = extract.relations("route", "ferry")
    members = set[int]().union(*(ways for _, ways in ferries))
    shapes, classes = extract.shapes(KeyFilter(*_LINE_KEYS), members)
    kept = clip(shapes, ["ferry" if way in members else classes[way] for way in shapes], sites, log)
    features.require_at_most(features.MAX_ROWS, len(kept), log)
    records = {way.id: {"osm_id": str(way.id)} | _tags(way) for way in extract.ways(members.union(kept))}
    for route, ways in ferries:
        # A road that leads to the landing may be a member too.
        own = [way for way in ways if "route" in (tags := records.get(way, {})) or "highway" not in tags]
        km = {way: sum(segment_km(part).sum() for part in shapes[way]) for way in own if way in shapes}
        whole_km = sum(km.values()) or 1
        for way in km:
            _add_route(records[way], route, km[way] / whole_km)
    roads = {way: [] if _is_area(records[way], shapes[way]) else shapes[way] for way in sorted(kept)}
    on_roads = {key for shape in roads.values() for part in shape for key in point_keys(part).tolist()}
    nodes, points = extract.tagged_nodes(on_roads)
    return [records[way] for way in roads] + nodes, [*roads.values(), *points]


def _add_route(way: Record, route: Record, share: float) -> None:
    """Give a way its ferry route's tags, with a share of the duration. Of two values the stricter counts."""
    hours = stated_hours(route.get("duration", ""))
    for key, value in (route | {"duration": f"{60 * hours * share:.3f} min"} if hours else route).items():
        if key != "type" and way.setdefault(key, value) != value and key not in ("osm_id", "name", "ref"):
            way[key] += f";{value}"


def _is_area(tags: Record, shape: Shape) -> bool:
    """Return whether a way is the outline of an area. A closed road is a line unless it says otherwise."""
    is_line = tags.get("area") == "no" or "highway" in tags or "route" in tags
    is_closed = len(shape) == 1 and len(shape[0]) > 3 and bool((shape[0][0] == shape[0][-1]).all())
    return is_closed and (tags.get("area") == "yes" or not is_line)


def _places(extract: _Extract, log: FileLog) -> dict[str, Features]:
    """Return the tagged nodes, lines and areas. osmium's area assembler would need a sorted file."""
    relations = extract.relations("type", "multipolygon")
    shapes, _ = extract.shapes(EmptyTagFilter(), set[int]().union(*(ways for _, ways in relations)))
    tagged = [(tags, {way.id}) for way in extract.ways(shapes) if (tags := _tags(way))]
    layers: dict[str, tuple[list[Record], list[Any]]] = {"lines": ([], []), "multipolygons": ([], [])}
    for tags, ways in tagged + relations:
        parts = [part for way in sorted(ways) for part in shapes.get(way, ())]
        is_area = tags.get("type") == "multipolygon" or _is_area(tags, parts)
        records, geometries = layers["multipolygons" if is_area else "lines"]
        records.append(tags)
        lines = shapely.MultiLineString(parts)
        geometries.append(shapely.build_area(shapely.node(lines)) if is_area else lines)
        if ways - shapes.keys():
            log.remark(_CUT, f"relation {tags['osm_id']}")
    return {"points": extract.tagged_nodes()} | {name: features_of(*layers[name], log) for name in layers}
