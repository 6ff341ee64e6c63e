"""Lists and reads the layers of each format of map but OpenStreetMap's.

GDAL reads GeoPackage, shapefiles and JSON. Its KML reader drops the attributes, and it has none for GraphML.
"""

import html
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx
import pyogrio
import shapely
from defusedxml import ElementTree
from shapely.errors import ShapelyError

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.storage import read_json
from hybrid_relief.importing.maps import features
from hybrid_relief.importing.maps.features import KINDS, Features, MapLayer, Record, features_of
from hybrid_relief.importing.maps.unpacking import MapFile, refusing_damage
from hybrid_relief.problem.errors import InputError, error_at

_WRONG_CONTENT = "its content does not match its extension"
# What each format has in its first bytes. GDAL picks a driver by content, and some drivers open other files.
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_MAX_DEPTH = 50  # of XML
# ArcGIS writes a feature's attributes into its description, as the rows of an HTML table.
_TABLE_ROW = re.compile(r"(?i)<tr[^<>]*>\s*<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>")
_EMPHASIS = re.compile(r"(?i)</?(?:b|i|strong|em)>")
_LINE_END = re.compile(r"(?i)\n|</?(?:br|p|div|li)\b[^<>]*>")
_MARKUP = re.compile(r"(?i)</?[a-z][^<>]*>")
# Such as "Need (kg): 19000", but not a web address or a time of day.
_PAIR = re.compile(r"([^\W\d][^:=]{0,39})[:=](?!//|(?<=\d:)\d)(.*)")


def gdal_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the layers of a GeoPackage that have shapes, or that of a shapefile. Raises InputError."""
    with refusing_damage(file.source), file.path.open("rb") as opened:
        if not opened.read(16).startswith(_SIGNATURES[file.path.suffix]):
            raise ValueError(_WRONG_CONTENT)
        geometry_types = {name: kind for name, kind in pyogrio.list_layers(file.path) if kind}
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
            raise error_at(file.source, f"{_WRONG_CONTENT}. Export the map again.")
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
            meta, _, wkb, columns = pyogrio.raw.read(file.path, max_features=most + 1, **options)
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
    return features_of(records, geometries, log, meta["crs"])


def _root(file: MapFile, *names: str) -> Element:
    """Return the root of an XML file, with no namespaces. Raises InputError unless it has one of `names`."""
    depth = 0
    with refusing_damage(file.source, ElementTree.ParseError), file.path.open("rb") as opened:
        for event, element in ElementTree.iterparse(opened, events=("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            if (depth := depth + (1 if event == "start" else -1)) > _MAX_DEPTH:
                raise ValueError(f"it is nested past the limit of {_MAX_DEPTH} levels")
        if element.tag not in names:
            raise ValueError(_WRONG_CONTENT)
    return element


def kml_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return a layer for each folder that holds placemarks."""
    root = _root(file, "kml", "Document")
    if root.find(".//NetworkLink") is not None:
        log.caution("links to other files, which are not read. Save their places in the file itself.")
    folders, layers = defaultdict[str, list[tuple[Record, Any]]](list), []
    for names, placemark in _placemarks(root, ()):
        record = _attributes(placemark) | {"folder": "; ".join(names)}
        with refusing_damage(f"{file.source}, placemark {record.get('name', '')[:40]!r}", ShapelyError):
            folders[names[-1] if names else file.name].append((record, _geometry(placemark)))
    for name, placemarks in folders.items():
        records, geometries = map(list, zip(*placemarks, strict=True))
        kinds = [KINDS[each] for each in set(shapely.get_dimensions(shapely.get_parts(geometries)))]
        layers.append(MapLayer(name, kinds, partial(features_of, records, geometries, log), is_folder=True))
    return layers


def _placemarks(parent: Element, folders: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Element]]:
    """Yield each placemark below an element, after the names of its folders from the outermost in."""
    for child in parent:
        if child.tag == "Placemark":
            yield folders, child
        elif child.tag in ("Document", "Folder"):
            is_title = parent.tag == "kml" and parent.findall("Document") == [child]  # of the whole file
            name = "" if is_title else child.findtext("name", "").strip()
            yield from _placemarks(child, (*folders, name) if name else folders)


def _attributes(placemark: Element) -> Record:
    """Return a placemark's name, date and data. Its description's lines of `heading: value` are data too."""
    description = placemark.findtext("description", "")
    rows = _TABLE_ROW.findall(_EMPHASIS.sub("", description))
    data = {html.unescape(heading).strip(): html.unescape(text) for heading, text in rows}
    data |= {each.get("name", ""): each.findtext("value", "") for each in placemark.iter("Data")}
    data |= {each.get("name", ""): each.text or "" for each in placemark.iter("SimpleData")}
    data = {heading: text.strip() for heading, text in data.items() if text.strip() not in ("", "<Null>")}
    prose, taken = [], {heading.casefold() for heading in data}
    for markup in [] if rows else _LINE_END.split(description):
        pair = _PAIR.fullmatch(line := html.unescape(_MARKUP.sub("", markup)).strip())
        if pair and (heading := pair[1].strip()).casefold() not in taken:
            data[heading] = pair[2].strip()
            taken.add(heading.casefold())
        elif line:
            prose.append(line)
    moment = (placemark.findtext("TimeStamp/when") or placemark.findtext("TimeSpan/begin", "")).strip()
    name = placemark.findtext("name", "").strip()
    own = {"name": name, "date": moment[:10], "description": "; ".join(prose)}
    return {heading: text for heading, text in own.items() if heading not in taken} | data


def _geometry(placemark: Element) -> Any:
    """Return all the shapes of a placemark as one geometry."""
    parts = [shapely.points(points[0]) for each in placemark.iter("Point") if (points := _points(each))]
    lines = (_points(each) for tag in ("LineString", "Track") for each in placemark.iter(tag))
    parts += [shapely.linestrings(points) for points in lines if len(points) > 1]
    for polygon in placemark.iter("Polygon"):
        holes = list(map(_points, polygon.iterfind("innerBoundaryIs/*")))
        parts += [shapely.Polygon(_points(ring), holes) for ring in polygon.iterfind("outerBoundaryIs")]
    return shapely.GeometryCollection(parts)


def _points(element: Element) -> list[tuple[float, float]]:
    """Return the (lon, lat) points of a shape or of a GPS track."""
    text = " ".join(element.findtext(".//coordinates", "").split()).replace(", ", ",").replace(" ,", ",")
    tuples = [each.split(",") for each in text.split()]
    tuples += [each.text.split() for each in element.iter("coord") if each.text and each.text.strip()]
    return [(float(lon), float(lat)) for lon, lat, *_ in tuples]


def graphml_layers(file: MapFile, log: FileLog) -> list[MapLayer]:
    """Return the layers `edges` and `nodes`, as a GeoPackage from OSMnx has them."""
    _root(file, "graphml")  # refuses XML that is not safe to parse
    with refusing_damage(file.source, nx.NetworkXError, ShapelyError):
        graph = nx.read_graphml(file.path, force_multigraph=True)
        if not all({"x", "y"} <= data.keys() for data in graph.nodes.values()):
            raise ValueError("a node has no 'x' or 'y', which OSMnx gives to each")
        points = {node: shapely.Point(float(at["x"]), float(at["y"])) for node, at in graph.nodes.items()}
        edges, lines = [], []
        for tail, head, data in graph.edges(data=True):
            edges.append({"oneway": graph.is_directed() and not graph.has_edge(head, tail)} | data)
            drawn = shapely.from_wkt(data.get("geometry"))
            lines.append(drawn or shapely.LineString([points[tail], points[head]]))
    read = partial(features_of, log=log, crs=graph.graph.get("crs"))
    return [
        MapLayer("edges", ["line"], partial(read, edges, lines)),
        MapLayer("nodes", ["point"], partial(read, list(graph.nodes.values()), list(points.values()))),
    ]
