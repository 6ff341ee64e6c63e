"""The layers and features of a map in any format, and their shapes in WGS 84 degrees."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.importing.maps.overture import NESTED_PROPERTIES, overture_tags
from hybrid_relief.importing.maps.unpacking import MapFile
from hybrid_relief.importing.roads.links import wrapped
from hybrid_relief.problem.errors import error_at
from hybrid_relief.problem.units import Floats

Record = dict[str, Any]  # a feature's attributes
Shape = list[Any]  # a feature's parts: arrays of (lon, lat) for points and lines, and Shapely polygons
Features = tuple[list[Record], list[Shape]]

KINDS = ("point", "line", "polygon")  # by dimension
MAX_FEATURES, MAX_ROWS = 3_000_000, 500_000  # before and after clipping
_PACKED_COLUMNS = ("other_tags", "all_tags", "tags", *NESTED_PROPERTIES)
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)" ?=> ?"((?:[^"\\]|\\.)*)"')
_EMPTY = frozenset(("", "None", "nan", "NaT"))


class MapLayer(NamedTuple):
    """A layer of a map. Its features are read only if it is chosen."""

    name: str
    kinds: Sequence[str]  # those of KINDS that it may hold
    read: Callable[[], Features]
    is_folder: bool = False  # the folders of a KML file are read together


def require_at_most(most: int, count: int, log: FileLog) -> None:
    """Raise InputError if a map has too many features."""
    if count > most:
        raise error_at(log.source, f"is past the limit of {most:,} features. Clip it to your area.")


def ask_about_short_download(file: MapFile, log: FileLog) -> None:
    """Ask whether to go on with a download that its server says is not whole."""
    why = f"Some {log.role} may be missing. Download it again, in smaller parts if need be."
    key = f"{log.role} cut short at {file.path.stat().st_size} bytes"
    log.choice("The download stopped early, as the file itself says.", why, {key: "Go on with what it holds"})


def clean_attributes(record: Record) -> Record:
    """Return a feature's non-empty attributes, with OpenStreetMap's tags and Overture's rules unpacked."""
    attributes = {key: value for key, value in record.items() if str(value).strip() not in _EMPTY}
    for column in [column for column in _PACKED_COLUMNS if column in attributes]:
        content = _unpacked(attributes[column])
        tags = overture_tags(column, content) if column in NESTED_PROPERTIES else content
        if isinstance(tags, dict):  # a column of another form only shares the name, and stays as it is
            del attributes[column]
            attributes = {key: value for key, value in tags.items() if value not in ("", None)} | attributes
    return attributes


def _unpacked(cell: Any) -> Any:
    """Return the content of a cell that holds JSON, or an hstore as GDAL writes it, or else None."""
    with suppress(ValueError, RecursionError):
        return json.loads(cell) if isinstance(cell, str) else cell
    return {key: re.sub(r"\\(.)", r"\1", value) for key, value in _HSTORE_PAIR.findall(cell)} or None


def features_of(records: list[Record], geometries: Any, log: FileLog, crs: str | None = "4326") -> Features:
    """Return the features with these attributes and Shapely geometries (or None), in degrees.

    Roads keep their lines and points, and closures their polygons too. A site or an incident is reduced to
    one point on it.
    """
    geometries = np.array(geometries, dtype=object)
    if log.role not in ("roads", "closures"):
        geometries = shapely.point_on_surface(geometries)
    geometries = shapely.transform(geometries, lambda points: _to_degrees(points, crs, log))
    return list(map(clean_attributes, records)), [_parts(each, log.role == "closures") for each in geometries]


def _parts(geometry: Any, with_polygons: bool) -> Shape:
    if isinstance(geometry, shapely.geometry.base.BaseMultipartGeometry):
        return [part for each in geometry.geoms for part in _parts(each, with_polygons)]
    if isinstance(geometry, shapely.Polygon):
        return [geometry] if geometry and with_polygons else []
    return [shapely.get_coordinates(geometry)] if geometry else []


def _to_degrees(points: Floats, declared_crs: str | None, log: FileLog) -> Floats:
    """Return the points as WGS 84 (lon, lat). Maps of the Pacific may count longitude up to 360."""
    looks_like_degrees, crs = bool((np.abs(points) <= [360, 90]).all()), None
    with suppress(pyproj.exceptions.CRSError):
        crs = pyproj.CRS(declared_crs)
    if crs and crs.is_projected and looks_like_degrees and len(points):
        log.caution(f"declares the projection {crs.name}, but holds degrees. They are read as degrees.")
    elif crs and (crs.is_projected or (crs.is_geographic and looks_like_degrees)):
        points = np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T))
    if not (np.abs(points) <= [360, 90]).all():
        cause = f"its coordinates do not fit its declared coordinate system ({crs.name if crs else 'none'})."
        raise error_at(log.source, f"{cause} Assign the right projection in a GIS, and export it.")
    return wrapped(points)
