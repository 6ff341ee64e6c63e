"""Lists and reads the layers of the formats that GDAL reads: GeoPackage, shapefile, GeoJSON and Esri JSON."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyogrio
import shapely

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.storage import read_json
from hybrid_relief.importing.maps import features
from hybrid_relief.importing.maps.features import KINDS, Features, MapLayer
from hybrid_relief.importing.maps.unpacking import WRONG_CONTENT, MapFile
from hybrid_relief.problem.errors import InputError, error_at

# What each format has in its first bytes. GDAL picks a driver by content, and some drivers open other files.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_KIND_WORDS = {"Point": "point", "Line": "line", "Curve": "line", "Polygon": "polygon", "Surface": "polygon"}
_CODE_PAGE = "put the code page, such as UTF-8, 1252 or 1256 (Arabic), alone in a file {}.cpg beside it."


def gdal_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the layers of a GeoPackage that have shapes, or that of a shapefile. Raises InputError."""
    with file.path.open("rb") as opened:
        if not opened.read(16).startswith(_SIGNATURES[file.suffix]):
            raise file.refusal(WRONG_CONTENT)
    layers = []
    with _gdal(file):
        for name, geometry_type in pyogrio.list_layers(file.path):
            kinds = [kind for word, kind in _KIND_WORDS.items() if word in str(geometry_type)] or KINDS
            info = pyogrio.read_info(file.path, layer=name)
            if file.suffix == ".shp":
                layers.append(MapLayer(file.name, kinds, partial(_read_shapefile, file, log), info["fields"]))
            elif geometry_type:
                layers.append(MapLayer(name, kinds, partial(_read, file, log, layer=name), info["fields"]))
    return layers


def json_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the one layer of a GeoJSON or Esri JSON file. Raises InputError.

    GDAL is given a copy, since it reads only UTF-8, and passes over a feature whose `type` is misspelt.
    """
    try:
        content = read_json(file.path)  # also refuses what is nested too deeply
    except InputError as error:
        raise InputError(each.in_file(file.source) for each in error.problems) from None
    match content:
        case {"type": "Feature"}:
            pass
        case {"type": "FeatureCollection", "features": list(members)}:
            content["features"] = [each | {"type": "Feature"} for each in members if isinstance(each, dict)]
        case {"features": []}:  # Esri JSON that holds nothing may not say what it is
            content["type"] = "FeatureCollection"
        case {"features": [{"attributes": _} | {"geometry": _}, *_]} if "type" not in content:
            content = {"geometryType": "esriGeometryNull"} | content  # GDAL looks for this near the start
        case _:
            raise file.refusal(WRONG_CONTENT)
    places = (content, content.get("properties"))  # ArcGIS has used both
    if any(isinstance(each, dict) and each.get("exceededTransferLimit") for each in places):
        features.ask_about_short_download(file, log)
    copy = file._replace(path=file.scratch.with_suffix(".json"))
    copy.path.write_text(json.dumps(content), "ascii")
    # Otherwise GDAL takes a ferry's duration for a time of day, and OSMnx's lists are lost.
    as_written = {"ARRAY_AS_STRING": "YES", "DATE_AS_STRING": "YES" if log.role == "roads" else "NO"}
    return [MapLayer(file.name, KINDS, partial(_read, copy, log, **as_written))]


def _read_shapefile(file: MapFile, log: FileLog) -> Features:
    """Return a shapefile's features, and show a text of it unless it declares UTF-8.

    Programs often write no code page, or a Western one whatever the text is.
    """
    (records, shapes), declaration = _read(file, log), file.path.with_suffix(".cpg")
    if not (declaration.exists() and b"UTF" in declaration.read_bytes().upper()):
        texts = (str(cell) for record in records for cell in record.values())
        if text := next((text for text in texts if not text.isascii()), None):
            remedy = _CODE_PAGE.format(file.name)
            log.caution(f"its text is read as in {text[:40]!r}. If that is garbled, {remedy}")
    return records, shapes


def _read(file: MapFile, log: FileLog, **options: Any) -> Features:
    """Return the features of a layer. `options` are those of pyogrio and of GDAL's driver."""
    most = features.MAX_FEATURES
    with _gdal(file):
        meta, _, wkb, columns = pyogrio.raw.read(file.path, force_2d=True, max_features=most + 1, **options)
        geometries = shapely.from_wkb(wkb, on_invalid="ignore")
        count = len(geometries)
    features.require_at_most(most, count, log)
    rows = zip(*(column.tolist() for column in columns), strict=True) if len(columns) else [()] * count
    records = [dict(zip(meta["fields"], row, strict=True)) for row in rows]
    return features.features_of(records, geometries, log, meta["crs"])


@contextmanager
def _gdal(file: MapFile) -> Iterator[None]:
    """Silence GDAL's warnings, and raise its errors as InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnicodeDecodeError:
        remedy = f"Export the layer again, or for a shapefile {_CODE_PAGE.format(file.name)}"
        raise error_at(file.source, f"its text is not in the code page that it declares. {remedy}") from None
    except (RuntimeError, ValueError, TypeError, OSError) as error:
        raise file.unreadable(error) from None
