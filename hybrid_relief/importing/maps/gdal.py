"""Lists and reads the layers of the formats that GDAL reads: GeoPackage, shapefile, GeoJSON and Esri JSON."""

import json
from functools import partial
from typing import Any

import shapely
from pyogrio import list_layers
from pyogrio.raw import read

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.storage import read_json
from hybrid_relief.importing.maps import features
from hybrid_relief.importing.maps.features import KINDS, Features, MapLayer
from hybrid_relief.importing.maps.unpacking import WRONG_CONTENT, MapFile, refusing_damage
from hybrid_relief.problem.errors import InputError, error_at

# What each format has in its first bytes. GDAL picks a driver by content, and some drivers open other files.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}


def gdal_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the layers of a GeoPackage that have shapes, or that of a shapefile. Raises InputError."""
    with refusing_damage(file.source), file.path.open("rb") as opened:
        if not opened.read(16).startswith(_SIGNATURES[file.path.suffix]):
            raise ValueError(WRONG_CONTENT)
        geometry_types = {name: kind for name, kind in list_layers(file.path) if kind}
    layers = []
    for name, geometry_type in geometry_types.items():
        kinds = [kind for kind in KINDS if kind in geometry_type.lower()] or KINDS
        shown = file.name if file.path.suffix == ".shp" else name
        layers.append(MapLayer(shown, kinds, partial(_read, file, log, layer=name)))
    return layers


def json_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the one layer of a GeoJSON or Esri JSON file. Raises InputError.

    The file is written anew, since GDAL reads only UTF-8, and passes over a feature whose `type` is misspelt.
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
            raise error_at(file.source, f"{WRONG_CONTENT}. Export the map again.")
    places = (content, content.get("properties"))  # ArcGIS has used both
    if any(isinstance(each, dict) and each.get("exceededTransferLimit") for each in places):
        features.ask_about_short_download(file, log)
    file.path.write_text(json.dumps(content), "ascii")
    # Otherwise GDAL takes a ferry's duration for a time of day, and OSMnx's lists are lost.
    as_written = {"ARRAY_AS_STRING": "YES", "DATE_AS_STRING": "YES" if log.role == "roads" else "NO"}
    return [MapLayer(file.name, KINDS, partial(_read, file, log, **as_written))]


def _read(file: MapFile, log: FileLog, **options: Any) -> Features:
    """Return the features of a layer. `options` are those of pyogrio and of GDAL's driver."""
    most, code_page = features.MAX_FEATURES, file.path.with_suffix(".cpg")
    remedy = f"Put the code page, such as UTF-8, 1252 or 1256 (Arabic), alone in a file {file.name}.cpg."
    with refusing_damage(file.source):
        try:
            meta, _, wkb, columns = read(file.path, force_2d=True, max_features=most + 1, **options)
        except UnicodeDecodeError:
            raise error_at(file.source, f"is not in the code page that it declares. {remedy}") from None
        geometries = shapely.from_wkb(wkb, on_invalid="ignore")
    features.require_at_most(most, count := len(geometries), log)
    rows = zip(*(column.tolist() for column in columns), strict=True) if len(columns) else [()] * count
    records = [dict(zip(meta["fields"], row, strict=True)) for row in rows]
    # Programs often write no code page for a shapefile, or a Western one whatever the text is.
    if file.path.suffix == ".shp" and not (code_page.exists() and b"UTF" in code_page.read_bytes().upper()):
        texts = (str(cell) for record in records for cell in record.values())
        if text := next((text for text in texts if not text.isascii()), None):
            log.caution(f"its text is read as in {text[:40]!r}. Is that garbled? {remedy}")
    return features.features_of(records, geometries, log, meta["crs"])
