"""Features from the formats that GDAL reads, in degrees of WGS 84."""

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
# By their first bytes. GDAL goes by content, and some of its formats would make it open other files.
_SIGNATURES = {
    ".gpkg": b"SQLite format 3",
    ".shp": b"\0\0\x27\x0a",
    ".pbf": b"OSMHeader",
    ".osm": b"<osm",
    ".xml": b"<osm",
}
_OSM_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def read_features(path: Path, lines: bool) -> Features:
    """Each feature's attributes and parts. Without `lines`, any shape is read as one point."""
    _require_format(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layer = _layer_of(path, lines)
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
        raise InputError([f"{path}: is past the limit of {MAX_FEATURES:,} features. Cut it to the area."])
    values = (
        zip(*(column.tolist() for column in columns), strict=True) if len(columns) else [()] * len(shapes)
    )
    records = [attributes(dict(zip(meta["fields"], row, strict=True))) for row in values]
    return records, parts_in_degrees(shapes if lines else shapely.point_on_surface(shapes), meta["crs"], path)


def attributes(record: dict[str, Any]) -> dict[str, Any]:
    """Without the many spellings of "no value". OpenStreetMap's rarer tags come packed into one."""
    packed = dict(_OSM_TAG.findall(record.pop("other_tags", None) or ""))
    return {
        key: value
        for key, value in (packed | record).items()
        if str(value).strip() not in ("", "None", "nan", "NaT")
    }


def parts_in_degrees(shapes: Any, declared: str | None, path: Path) -> list[list[Floats]]:
    parts, owners = shapely.get_parts(shapes, return_index=True)
    kept = shapely.get_type_id(parts) <= shapely.GeometryType.LINEARRING
    points, part_of = shapely.get_coordinates(parts[kept], return_index=True)
    if not len(points):
        raise InputError([f"{path}: has no lines or points. Export the layer that holds them."])
    firsts = np.flatnonzero(np.diff(part_of, prepend=-1))
    found: list[list[Floats]] = [[] for _ in shapes]
    pieces = np.split(_degrees(points, declared, path), firsts[1:])
    for owner, piece in zip(owners[kept][part_of[firsts]].tolist(), pieces, strict=True):
        found[owner].append(piece)
    return found


def _degrees(points: Floats, declared: str | None, path: Path) -> Floats:
    like_degrees = bool((np.abs(points) <= [180, 90]).all())
    try:
        system = pyproj.CRS(declared) if declared else None
    except pyproj.exceptions.CRSError:
        system = None
    if system and system.is_projected and like_degrees:
        warn(f"{path}: declares the projection {system.name}, but holds degrees. They are read as degrees.")
    elif system and (system.is_projected or (system.is_geographic and like_degrees)):
        points = np.column_stack(
            pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform(*points.T)
        )
    if not (np.abs(points) <= [180, 90]).all():
        cause = (
            f"do not fit its declared system, {system.name}"
            if system
            else "are not degrees, and it names no system"
        )
        raise InputError(
            [f"{path}: its coordinates {cause}. Assign the right projection in a GIS, and export it."]
        )
    return points


def _require_format(path: Path) -> None:
    if (signature := _SIGNATURES.get(path.suffix.lower())) is None:
        content = read_json(path)  # also refuses what is nested too deeply
        fits = isinstance(content, dict) and content.get("type") in ("FeatureCollection", "Feature")
    else:
        with path.open("rb") as file:
            fits = signature in file.read(1024)
    if not fits:
        raise InputError([f"{path}: does not hold what its ending says. Export the map again."])


def _layer_of(path: Path, lines: bool) -> str:
    layers = [(name, str(kind)) for name, kind in pyogrio.list_layers(path.absolute()) if kind]
    fitting = [name for name, kind in layers if ("LineString" in kind) == lines] or [
        name for name, _ in layers
    ]
    if not fitting:
        raise ValueError("it has no layer with shapes")
    if len(fitting) > 1 and path.suffix.lower() == ".gpkg":
        warn(f"{path}: has several layers; {fitting[0]!r} is read. To use another, export it alone.")
    return str(fitting[0])
