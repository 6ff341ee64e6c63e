"""Lists and reads the layers of the formats that GDAL reads: GeoPackage, shapefile, GeoJSON and PBF."""

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyogrio
import shapely

from hybrid_relief.files.storage import read_json, read_text
from hybrid_relief.importing.formats.gis import code_pages
from hybrid_relief.importing.formats.gis.features import KINDS, Features, MapLayer, clean_attributes
from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError

# What each format has in its first bytes. GDAL picks a driver by content, and some drivers open other files.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".pbf": b"OSMHeader"}
_KIND_WORDS = {
    "point": ("Point",),
    "line": ("LineString", "Curve"),
    "polygon": ("Polygon", "Surface"),
}
_PBF_LAYERS = {"points": "point", "lines": "line", "multipolygons": "polygon"}


def gdal_layers(file: MapFile, role: str, is_used: Callable[[str], bool]) -> list[MapLayer]:
    """Return the layers that have shapes. `is_used` tells whether the import reads a heading's column."""
    _require_format(file)
    read = partial(_read_features, file)
    if file.path.suffix == ".pbf":
        return [
            MapLayer(name, frozenset((kind,)), partial(read, layer=name))
            for name, kind in _PBF_LAYERS.items()
        ]
    if file.path.suffix in (".geojson", ".json"):
        _rewrite_geojson(file.path)
        # Otherwise GDAL takes a ferry's duration for a time of day, and OSMnx's lists are lost.
        as_written = {"ARRAY_AS_STRING": "YES", "DATE_AS_STRING": "YES" if role == "roads" else "NO"}
        return [MapLayer(file.name, KINDS, partial(read, **as_written))]
    with _gdal(file):
        if file.path.suffix == ".shp":
            info = pyogrio.read_info(file.path, encoding=code_pages.BYTES)
            read_shapes = partial(_read_shapefile, file, is_used)
            return [MapLayer(file.name, _kinds(info["geometry_type"]), read_shapes, list(info["fields"]))]
        return [
            MapLayer(name, _kinds(kind), partial(read, layer=name), _headings(file.path, name))
            for name, kind in pyogrio.list_layers(file.path)
            if kind
        ]


def _rewrite_geojson(path: Path) -> None:
    """Save the working copy of a GeoJSON file so that GDAL reads all of it.

    GDAL reads only UTF-8, and passes over a feature whose `type` is missing or misspelt.
    """
    text = read_text(path)
    content = json.loads(text)
    features = content["features"] if isinstance(content.get("features"), list) else []
    if mistyped := [each for each in features if isinstance(each, dict) and each.get("type") != "Feature"]:
        for feature in mistyped:
            feature["type"] = "Feature"
        text = json.dumps(content)
    path.write_text(text, "utf-8")


def _headings(path: Path, layer: str) -> list[str]:
    return list(pyogrio.read_info(path, layer=layer)["fields"])


def _kinds(geometry_type: str | None) -> frozenset[str]:
    """Return the kinds of geometry that a layer of one of GDAL's types may hold."""
    named = (kind for kind, words in _KIND_WORDS.items() if any(word in str(geometry_type) for word in words))
    return frozenset(named) or KINDS


def _read_shapefile(file: MapFile, is_used: Callable[[str], bool]) -> Features:
    """Return a shapefile's features, with their text decoded."""
    with _gdal(file):
        is_decoded_by_gdal = pyogrio.read_info(file.path)["encoding"] == "UTF-8"
    if is_decoded_by_gdal and code_pages.is_named_in_header(file.path):
        return _read_features(file)
    features = _read_features(file, encoding=code_pages.BYTES)
    return features._replace(records=code_pages.decoded(features.records, file, is_used))


def _read_features(file: MapFile, **options: Any) -> Features:
    """Return the features of a layer. `options` are those of pyogrio and of GDAL's driver."""
    with _gdal(file):
        meta, _, geometry, columns = pyogrio.raw.read(file.path, force_2d=True, **options)
        geometries = shapely.from_wkb(geometry, on_invalid="ignore")
        rows = zip(*(column.tolist() for column in columns), strict=True) if len(columns) else None
        records = [
            clean_attributes(dict(zip(meta["fields"], row, strict=True)))
            for row in rows or [()] * len(geometries)
        ]
    return Features(records, geometries, meta["crs"])


@contextmanager
def _gdal(file: MapFile) -> Iterator[None]:
    """Silence GDAL's warnings, and raise its errors as InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RuntimeError, ValueError, TypeError, OSError) as error:
        cause = str(error).replace(str(file.path.with_suffix("")), file.name)[:150]
        remedy = "Download it again, or export the layer as a GeoPackage."
        raise InputError([f"{file.source}: cannot be read as a map ({cause}). {remedy}"]) from None


def _require_format(file: MapFile) -> None:
    """Raise InputError unless the file's content matches its extension."""
    if (signature := _SIGNATURES.get(file.path.suffix)) is None:
        try:
            content = read_json(file.path)  # also refuses what is nested too deeply
        except InputError as error:
            raise InputError(each.replace(str(file.path), file.source) for each in error.problems) from None
        matches = isinstance(content, dict) and content.get("type") in ("FeatureCollection", "Feature")
    else:
        with file.path.open("rb") as opened:
            start = opened.read(64)
        matches = start.startswith(signature, 6 if file.path.suffix == ".pbf" else 0)
    if not matches:
        raise InputError([f"{file.source}: its content does not match its extension. Export the map again."])
