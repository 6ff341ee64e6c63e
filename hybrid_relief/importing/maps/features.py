"""The layers and features of a map in any format, and their shapes in WGS 84 degrees."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.text import word_set
from hybrid_relief.problem.errors import error_at
from hybrid_relief.problem.units import Floats

Record = dict[str, Any]

KINDS = {"point", "line", "polygon"}
# The tags of an OpenStreetMap node that bear on the traffic through it.
_OBSTACLE_TAGS = word_set(
    "barrier ford impassable access vehicle motor_vehicle motorcar hgv maxweight maxweight:hgv "
    "maxweightrating maxweightrating:hgv maxheight maxheight:physical maxwidth maxwidth:physical hazard"
)
_PACKED_TAGS = ("other_tags", "all_tags", "tags")
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)" ?=> ?"((?:[^"\\]|\\.)*)"')
_EMPTY = frozenset(("", "None", "nan", "NaT"))


class Features(NamedTuple):
    """The attributes and the Shapely geometry (or None) of each feature, in one coordinate system."""

    records: list[Record]
    geometries: Sequence[Any]
    crs: str | None = "EPSG:4326"


class MapLayer(NamedTuple):
    """A layer of a map. Its features are read only if it is chosen."""

    name: str
    kinds: set[str]  # those of KINDS that it may hold
    read: Callable[[], Features]
    headings: Sequence[str] = ()  # empty if they are not known before it is read
    is_folder: bool = False  # the folders of a KML file are read together


def clean_attributes(record: Record) -> Record:
    """Return a feature's non-empty attributes, with those in a column of OpenStreetMap tags unpacked."""
    attributes = {key: value for key, value in record.items() if str(value).strip() not in _EMPTY}
    for column in _PACKED_TAGS:
        if column in attributes and (tags := _unpacked(attributes[column])):
            del attributes[column]
            attributes = {key: value for key, value in tags.items() if value not in ("", None)} | attributes
    return attributes


def _unpacked(tags: Any) -> Record:
    """Return the tags in a cell that holds a JSON object, or PostgreSQL's hstore as GDAL writes it."""
    if isinstance(tags, str) and tags.startswith("{"):
        with suppress(ValueError, RecursionError):
            tags = json.loads(tags)
    if isinstance(tags, dict):
        return tags
    pairs = _HSTORE_PAIR.findall(str(tags))
    return {key: re.sub(r"\\(.)", r"\1", value) if "\\" in value else value for key, value in pairs}


def obstacles_among(nodes: Features) -> Features:
    """Return the nodes that may stop or limit traffic, such as barriers and fords."""
    kept = [
        number
        for number, tags in enumerate(nodes.records)
        if tags.get("highway") == "ford" or not _OBSTACLE_TAGS.isdisjoint(tags)
    ]
    return Features([nodes.records[at] for at in kept], [nodes.geometries[at] for at in kept], nodes.crs)


def kinds_of(geometries: Iterable[Any]) -> set[str]:
    """Return those of KINDS that are among the geometries."""
    parts, _ = _simple_parts(np.array(list(geometries), dtype=object))
    return {("point", "line", "polygon")[dimension] for dimension in shapely.get_dimensions(parts)}


def shapes_in_degrees(features: Features, log: FileLog) -> list[list[Any]]:
    """Return each feature's parts as arrays of (lon, lat).

    Roads keep their lines and points, and closures their Shapely polygons too. A site or an incident
    is reduced to one point on it.
    """
    geometries, role = np.array(features.geometries, dtype=object), log.role
    if role not in ("roads", "closures"):
        geometries = shapely.point_on_surface(geometries)
    parts, owners = _simple_parts(geometries)
    is_polygon = shapely.get_dimensions(parts) == 2
    parts[is_polygon & (role != "closures")] = None
    points, part_of = shapely.get_coordinates(parts, return_index=True)
    shapes: list[list[Any]] = [[] for _ in geometries]
    if len(points):
        firsts = np.flatnonzero(np.diff(part_of, prepend=-1))
        pieces = np.split(_to_degrees(points, features.crs, log), firsts[1:])
        for part, piece in zip(part_of[firsts].tolist(), pieces, strict=True):
            shapes[owners[part]].append(
                shapely.set_coordinates(parts[part], piece) if is_polygon[part] else piece
            )
    return shapes


def _simple_parts(geometries: Any) -> tuple[Any, Any]:
    """Return the single points, lines and polygons in the geometries, and the index of each one's owner."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    return parts, owners


def _to_degrees(points: Floats, declared_crs: str | None, log: FileLog) -> Floats:
    """Return the points as WGS 84 (lon, lat).

    Points that look like degrees are taken as degrees, with a warning, even if the file declares a
    projection.
    """
    looks_like_degrees = bool((np.abs(points) <= [180, 90]).all())
    try:
        crs = pyproj.CRS(declared_crs) if declared_crs else None
    except pyproj.exceptions.CRSError:
        crs = None
    if crs and crs.is_projected and looks_like_degrees:
        log.caution(f"declares the projection {crs.name}, but holds degrees. They are read as degrees.")
    elif crs and (crs.is_projected or (crs.is_geographic and looks_like_degrees)):
        points = np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T))
    if not (np.abs(points) <= [180, 90]).all():
        cause = (
            f"do not fit its declared coordinate system, {crs.name}"
            if crs
            else "are not degrees, and it names no coordinate system"
        )
        remedy = "Assign the right projection in a GIS, and export it."
        raise error_at(log.source, f"its coordinates {cause}. {remedy}")
    return points
