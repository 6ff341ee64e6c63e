"""Reads features from the formats that GDAL supports, with coordinates in WGS 84 degrees."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
import shapely

from hybrid_relief.files.storage import read_json
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError, warn

Features = tuple[list[dict[str, Any]], list[list[Floats]]]

MAX_FEATURES = 500_000
# What each format has in its first bytes. GDAL picks a driver by content, and some drivers open other files.
_SIGNATURES = {
    ".gpkg": b"SQLite format 3",
    ".shp": b"\0\0\x27\x0a",
    ".pbf": b"OSMHeader",
    ".osm": b"<osm",
    ".xml": b"<osm",
}
_OSM_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def read_features(path: Path, lines: bool) -> Features:
    """Return each feature's attributes, and the parts of its geometry.

    If `lines` is false, every geometry is reduced to one point on it.
    """
    _require_format(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layer = _choose_layer(path, lines)
            where = (
                "highway IS NOT NULL"
                if layer == "lines" and path.suffix.lower() in (".pbf", ".osm", ".xml")
                else None
            )
            meta, _, geometry, columns = pyogrio.raw.read(
                path.absolute(), layer=layer, where=where, force_2d=True
            )
        shapes = shapely.from_wkb(geometry, on_invalid="ignore")
    except (RuntimeError, ValueError, TypeError, OSError) as error:
        remedy = "A shapefile needs its .shx and .dbf beside it; or export the layer again as a GeoPackage."
        raise InputError([f"{path}: cannot be read as a map ({str(error)[:150]}). {remedy}"]) from None
    if len(shapes) > MAX_FEATURES:
        raise InputError([f"{path}: is past the limit of {MAX_FEATURES:,} features. Clip it to your area."])
    values = (
        zip(*(column.tolist() for column in columns), strict=True) if len(columns) else [()] * len(shapes)
    )
    records = [clean_attributes(dict(zip(meta["fields"], row, strict=True))) for row in values]
    return records, parts_in_degrees(shapes if lines else shapely.point_on_surface(shapes), meta["crs"], path)


def clean_attributes(record: dict[str, Any]) -> dict[str, Any]:
    """Return a feature's non-empty attributes, with OpenStreetMap's `other_tags` unpacked."""
    packed = dict(_OSM_TAG.findall(record.pop("other_tags", None) or ""))
    return {
        key: value
        for key, value in (packed | record).items()
        if str(value).strip() not in ("", "None", "nan", "NaT")
    }


def parts_in_degrees(shapes: Any, declared_crs: str | None, path: Path) -> list[list[Floats]]:
    """Return each geometry's points and lines as arrays of (lon, lat). Polygons are dropped."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    kept = shapely.get_type_id(parts) <= shapely.GeometryType.LINEARRING
    points, part_of = shapely.get_coordinates(parts[kept], return_index=True)
    if not len(points):
        raise InputError([f"{path}: has no lines or points. Export the layer that holds them."])
    firsts = np.flatnonzero(np.diff(part_of, prepend=-1))
    found: list[list[Floats]] = [[] for _ in shapes]
    pieces = np.split(_to_degrees(points, declared_crs, path), firsts[1:])
    for owner, piece in zip(owners[kept][part_of[firsts]].tolist(), pieces, strict=True):
        found[owner].append(piece)
    return found


def _to_degrees(points: Floats, declared_crs: str | None, path: Path) -> Floats:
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
        warn(f"{path}: declares the projection {crs.name}, but holds degrees. They are read as degrees.")
    elif crs and (crs.is_projected or (crs.is_geographic and looks_like_degrees)):
        points = np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T))
    if not (np.abs(points) <= [180, 90]).all():
        cause = (
            f"do not fit its declared coordinate system, {crs.name}"
            if crs
            else "are not degrees, and it names no coordinate system"
        )
        raise InputError(
            [f"{path}: its coordinates {cause}. Assign the right projection in a GIS, and export it."]
        )
    return points


def _require_format(path: Path) -> None:
    """Raise InputError unless the file's content matches its extension."""
    if (signature := _SIGNATURES.get(path.suffix.lower())) is None:
        content = read_json(path)  # also refuses what is nested too deeply
        matches = isinstance(content, dict) and content.get("type") in ("FeatureCollection", "Feature")
    else:
        with path.open("rb") as file:
            matches = signature in file.read(1024)
    if not matches:
        raise InputError([f"{path}: its content does not match its extension. Export the map again."])


def _choose_layer(path: Path, lines: bool) -> str:
    """Return the name of the first layer with the wanted kind of geometry, or else with any geometry."""
    layers = [(name, str(kind)) for name, kind in pyogrio.list_layers(path.absolute()) if kind]
    candidates = [name for name, kind in layers if ("LineString" in kind) == lines] or [
        name for name, _ in layers
    ]
    if not candidates:
        raise ValueError("it has no layer with shapes")
    if len(candidates) > 1 and path.suffix.lower() == ".gpkg":
        warn(f"{path}: has several layers; {candidates[0]!r} is read. To use another, export it alone.")
    return str(candidates[0])
