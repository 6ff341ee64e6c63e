"""Reads OpenStreetMap's XML and PBF files, with osmium.

Nodes, ways and relations are each read in passes of their own, so their order does not matter. The filters
keep most of a large extract out of Python.
"""

import re
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import groupby, islice
from pathlib import Path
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
from hybrid_relief.importing.maps.unpacking import MapFile
from hybrid_relief.importing.roads.links import point_key, point_keys, segment_km
from hybrid_relief.importing.roads.tags import stated_hours
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.units import Floats

_EDITORS_TAGS = frozenset(("created_by", "converted_by", "source", "time", "ele", "attribution"))
# The ways that are read as roads, or counted as left out. Buildings, fields and the like are passed over.
_LINE_KEYS = (*CLASS_TAGS, "ferry", "destroyed:highway", "disused:highway", "abandoned:highway")
_ERRORS = (RuntimeError, ValueError, IndexError, OSError, osmium.InvalidLocationError)
_KINDS = {"points": "point", "lines": "line", "multipolygons": "polygon"}
_CUT = "cut short: some nodes are not in the file"
_WKB_HEADER = 9  # the bytes before a line's coordinates

# What JOSM and Overpass add to the XML, which osmium passes over or refuses: a word that shows it may be
# there, its pattern, and what is put in its place.
_DELETED = (
    rb"<(node|way|relation)\s[^<]*?\b(?:action=.delete|visible=.false)[^<]*"
    rb"(?:</?(?:tag|nd|member)\b[^<]*)*(?:</\1>)?"
)
_EDITS = (
    (b"delete", _DELETED, b""),
    (b"false", _DELETED, b""),
    (b"<center", rb"<center\b[^<]*", b""),
    (b"</member>", rb"(?<!/)>\s*(?:<nd\b[^<]*)*</member>", b"/>"),
    (b"<osm", rb"<osm(?=[\s>])(?![^>]*\sversion\b)", b'<osm version="0.6"'),
)


def osm_layers(file: MapFile, log: FileLog, sites: Floats) -> list[MapLayer]:
    """Return the roads, or for another role the tagged nodes, ways and areas under GDAL's names for them."""
    try:
        extract = _Extract(file, log)
        layers = {"lines": _roads(extract, sites, log)} if log.role == "roads" else _places(extract, log)
    except InputError:
        raise
    except _ERRORS as error:
        raise file.unreadable(error) from None
    return [MapLayer(name, [_KINDS[name]], partial(layers.pop, name)) for name in layers if layers[name][0]]


class _Extract:
    """The objects of one file."""

    def __init__(self, file: MapFile, log: FileLog) -> None:
        log.progress("Reading the map", 0, 0)
        path = file.path if file.suffix == ".pbf" else _as_pbf(file, log)
        self._log, self._file = log, osmium.io.File(str(path), "pbf")
        self.cut = set[int]()  # the ways that lack nodes, as at the edge of an extract, and are cut there
        self._locations = osmium.index.create_map("flex_mem")
        self._locator = osmium.NodeLocationsForWays(self._locations)
        self._locator.ignore_errors()
        with osmium.io.Reader(self._file, NODE) as reader:
            osmium.apply(reader, self._locator)

    def objects(self, kind: Any, *filters: Any) -> Iterator[Any]:
        """Yield the objects of a kind that pass the filters. Each is valid only until the next is read."""
        processor = osmium.FileProcessor(self._file, kind)
        for each in filters:
            processor.with_filter(each)
        for count, found in enumerate(processor, 1):
            if not count % 20_000:
                self._log.progress("Reading the map", count, 0)
                features.require_at_most(features.MAX_FEATURES, count * (kind == WAY), self._log)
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
        for way in self.ways(unplaced):
            points = [self._position(node) for node in way.nodes]
            runs = (list(run) for is_known, run in groupby(points, bool) if is_known)
            shapes[way.id] = [np.array(run) for run in runs if len(run) > 1]
            if None in points:
                self.cut.add(way.id)
        return shapes, classes

    def _position(self, node: Any) -> tuple[float, float] | None:
        """Return the (lon, lat) of a way's node, which Overpass may give in the way itself."""
        with suppress(KeyError, osmium.InvalidLocationError):
            if node.ref < 0 and not node.location.valid():
                return self._drawn_nodes[node.ref]
            location = node.location if node.location.valid() else self._locations.get(node.ref)
            return location.lon, location.lat
        return None

    @cached_property
    def _drawn_nodes(self) -> dict[int, tuple[float, float]]:
        """The (lon, lat) of the nodes that are new in an editor. osmium's index takes no negative ids."""
        nodes = (node for node in self.objects(NODE) if node.id < 0 and node.location.valid())
        return {node.id: (node.lon, node.lat) for node in nodes}

    def tagged_nodes(self, among: set[Any] | None = None) -> Features:
        """Return the nodes that have tags, or only those whose point keys are among the given."""
        found = {}
        for node in self.objects(NODE, EmptyTagFilter()):
            if (location := node.location).valid():
                point = location.lon, location.lat
                if (among is None or point_key(point) in among) and (tags := _tags(node)):
                    found[node.id] = tags, [np.array([point])]
        return [found[each][0] for each in sorted(found)], [found[each][1] for each in sorted(found)]

    def relations(self, key: str, value: str) -> list[tuple[Record, set[int]]]:
        """Return the tags and the ways of each relation that has this tag."""
        return [
            (_tags(each), {way.ref for way in each.members if way.type == "w" and "platform" not in way.role})
            for each in self.objects(RELATION, TagFilter((key, value)))
        ]


def _as_pbf(file: MapFile, log: FileLog) -> Path:
    """Return a copy of an XML file as PBF, which is many times quicker to read."""
    xml, pbf = file.path, file.scratch.with_suffix(".pbf")
    for chunk in _chunks(file.path):
        if b"remark" in chunk and re.search(rb"<remark>[^<]*error", chunk):
            features.ask_about_short_download(file, log)
        if xml == file.path and _edited(chunk) != chunk:
            with (xml := file.scratch.with_suffix(".edited")).open("wb") as copy:
                copy.writelines(map(_edited, _chunks(file.path)))
    target = osmium.io.File(str(pbf), "pbf,locations_on_ways=true,add_metadata=false,pbf_compression=none")
    with osmium.io.Reader(osmium.io.File(str(xml), "osm")) as reader, osmium.SimpleWriter(target) as writer:
        osmium.apply(reader, writer)
    return pbf


def _chunks(path: Path) -> Iterator[bytes]:
    """Yield an XML file in parts that each hold whole objects."""
    rest = b""
    with path.open("rb") as opened:
        while more := opened.read(max(2**22, len(rest))):
            chunk = rest + more
            end = max(0, *map(chunk.rfind, (b"<node", b"<way", b"<relation")))
            yield chunk[:end]
            rest = chunk[end:]
    yield rest


def _edited(chunk: bytes) -> bytes:
    for word, pattern, replacement in _EDITS:
        chunk = re.sub(pattern, replacement, chunk) if word in chunk else chunk
    return chunk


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
    ferry_km = {way: sum(segment_km(part).sum() for part in shapes[way]) for way in members & shapes.keys()}
    kept = clip(shapes, ["ferry" if way in members else classes[way] for way in shapes], sites, log)
    features.require_at_most(features.MAX_ROWS, len(kept), log)
    shapes = {way: shapes[way] for way in sorted(kept)}
    records: dict[int, Record] = {way: {"osm_id": str(way)} for way in shapes}
    for way in extract.ways(shapes):
        records[way.id] |= _tags(way)
    for tags, ways in ferries:
        # A road that leads to the landing may be a member too.
        own = {way for way in ways if "highway" not in (each := records.get(way, {})) or "route" in each}
        whole_km = sum(ferry_km.get(way, 0) for way in own)
        for way in own & records.keys():
            _add_route(records[way], tags, ferry_km[way] / (whole_km or 1))
    for way in sorted(extract.cut & shapes.keys()):
        log.remark(_CUT, f"way {way}")
    lines = [[] if _is_area(records[way], shape) else shape for way, shape in shapes.items()]
    on_roads = {key for shape in lines for part in shape for key in point_keys(part)}
    nodes, points = extract.tagged_nodes(on_roads)
    return [*records.values(), *nodes], lines + points


def _add_route(way: Record, route: Record, share: float) -> None:
    """Give a way the tags of its ferry route, and this share of the route's duration.

    Where both have a tag, it gets both values, of which the stricter counts.
    """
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
    """Return the tagged nodes, lines and areas. An area is a closed way, or a relation of several ways."""
    relations = extract.relations("type", "multipolygon")
    shapes, _ = extract.shapes(EmptyTagFilter(), set[int]().union(*(ways for _, ways in relations)))
    records = {way.id: tags for way in extract.ways(shapes) if (tags := _tags(way))}
    layers: dict[str, tuple[list[Record], list[Any]]] = {"lines": ([], []), "multipolygons": ([], [])}
    for tags, ways in [(records[way], {way}) for way in sorted(records)] + relations:
        parts = [part for way in sorted(ways) for part in shapes.get(way, ())]
        is_area = tags.get("type") == "multipolygon" or _is_area(tags, parts)
        lines = shapely.MultiLineString(parts)
        rows, geometries = layers["multipolygons" if is_area else "lines"]
        rows.append(tags)
        geometries.append(shapely.build_area(shapely.node(lines)) if is_area else lines)
        if ways & extract.cut or ways - shapes.keys():
            log.remark(_CUT, tags.get("name", tags["osm_id"]))
    drawn = {name: features_of(*layer, log) for name, layer in layers.items()}
    return {"points": extract.tagged_nodes()} | drawn
