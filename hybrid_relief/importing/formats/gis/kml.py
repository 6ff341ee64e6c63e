"""Reads the placemarks of a KML file, with a layer for each folder.

GDAL's own KML reader drops the attributes, and not every build of it has the other one.
"""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import shapely

from hybrid_relief.files.account import FileAccount
from hybrid_relief.importing.attributes.status import read_status
from hybrid_relief.importing.attributes.tags import flag
from hybrid_relief.importing.formats.gis.features import (
    Features,
    MapLayer,
    Record,
    clean_attributes,
    kinds_of,
)
from hybrid_relief.importing.formats.gis.safe_xml import closed_elements
from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError

# ArcGIS writes a feature's attributes into its description, as the rows of an HTML table.
_TABLE_ROW = re.compile(
    r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>", re.IGNORECASE
)
_EMPHASIS = re.compile(r"</?(?:b|i|strong|em)>", re.IGNORECASE)
_LINE_END = re.compile(r"\n|</?(?:br|p|div|li)\b[^<>]*>", re.IGNORECASE)
_MARKUP = re.compile(r"</?[a-z][^<>]*>", re.IGNORECASE)
# Such as "Need (kg): 19000", but not a web address or a time of day.
_PAIR = re.compile(r"([^\W\d][^:=]{0,39})[:=](?!//|(?<=\d:)\d)(.*)")


def kml_layers(file: MapFile, account: FileAccount) -> list[MapLayer]:
    """Return a layer for each folder that holds placemarks."""
    [root] = [element for element, depth in closed_elements(file, ("kml", "Document")) if depth == 0]
    if root.find(".//NetworkLink") is not None:
        account.caution("links to other files, which are not read. Save their places in the file itself.")
    folders: dict[str, list[tuple[Element, Record]]] = defaultdict(list)
    for names, placemark in _placemarks(root, ("",)):
        record = _attributes(placemark, account.role) | {"folder": _folder(names, account.role)}
        folders[names[0]].append((placemark, clean_attributes(record)))
    layers = []
    for folder, placemarks in folders.items():
        records = [record for _, record in placemarks]
        geometries = [_geometry(each, file) for each, _ in placemarks]
        read = partial(Features, records, geometries)
        layers.append(MapLayer(folder or file.name, kinds_of(geometries), read, is_folder=True))
    return layers


def _placemarks(parent: Element, folders: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Element]]:
    """Yield each placemark below an element, with the names of its folders from the innermost out."""
    for child in parent:
        if child.tag == "Placemark":
            yield folders, child
        elif child.tag in ("Document", "Folder"):
            name = child.findtext("name", "").strip() if child.tag == "Folder" else ""
            yield from _placemarks(child, (name, *folders) if name else folders)


def _folder(names: tuple[str, ...], role: str) -> str:
    """Return the innermost of a placemark's folders. For a road, one that states a status comes first."""
    return next((name for name in names if role == "roads" and read_status(name) is not None), names[0])


def _attributes(placemark: Element, role: str) -> Record:
    """Return a placemark's name, date and data."""
    description = placemark.findtext("description", "")
    rows = _TABLE_ROW.findall(_EMPHASIS.sub("", description))
    data = {html.unescape(heading).strip(): html.unescape(text) for heading, text in rows}
    data |= {each.get("name", ""): each.findtext("value", "") for each in placemark.iter("Data")}
    data |= {each.get("name", ""): each.text or "" for each in placemark.iter("SimpleData")}
    data = {heading: text.strip() for heading, text in data.items() if text.strip() not in ("", "<Null>")}
    prose = "" if rows else _take_pairs(description, data)
    if role in ("roads", "closures") and read_status(prose) and "status" not in map(str.casefold, data):
        data["status"], prose = prose, ""
    moment = placemark.findtext("TimeStamp/when") or placemark.findtext("TimeSpan/begin", "")
    own = {
        "name": placemark.findtext("name", "").strip(),
        "date": moment.strip()[:10],
        "description": prose,
    }
    taken = {heading.casefold() for heading in data}
    return {heading: text for heading, text in own.items() if heading not in taken} | data


def _take_pairs(description: str, data: Record) -> str:
    """Add to `data` the lines of a description that are a new heading and its value, and return the rest."""
    rest = []
    for line in (html.unescape(_MARKUP.sub("", each)).strip() for each in _LINE_END.split(description)):
        heading, text = map(str.strip, pair.groups()) if (pair := _PAIR.fullmatch(line)) else ("", "")
        is_status = read_status(heading) and flag(text) is None  # as in "Closed: bridge washed out"
        if heading and not is_status and heading.casefold() not in map(str.casefold, data):
            data[heading] = text
        elif line:
            rest.append(line)
    return "; ".join(rest)


def _geometry(placemark: Element, file: MapFile) -> Any:
    """Return all the shapes of a placemark as one geometry."""
    try:
        parts = [shapely.points(points[0]) for each in placemark.iter("Point") if (points := _points(each))]
        lines = (_points(each) for tag in ("LineString", "Track") for each in placemark.iter(tag))
        parts += [shapely.linestrings(points) for points in lines if len(points) > 1]
        rings = (_points(each) for each in placemark.iter("outerBoundaryIs"))
        parts += [shapely.Polygon(points) for points in rings if len(points) > 2]
    except (ValueError, shapely.errors.ShapelyError):
        where = f"{file.source}, placemark {placemark.findtext('name', '')[:40]!r}"
        raise InputError(
            [f"{where}: its coordinates are not pairs of numbers. Export the map again."]
        ) from None
    return parts[0] if len(parts) == 1 else shapely.GeometryCollection(parts)


def _points(element: Element) -> list[tuple[float, float]]:
    """Return the (lon, lat) points of a shape or of a GPS track."""
    text = " ".join(element.findtext(".//coordinates", "").split()).replace(", ", ",").replace(" ,", ",")
    tuples = [each.split(",") for each in text.split()]
    tuples += [each.text.split() for each in element.iter("coord") if each.text and each.text.strip()]
    return [(float(lon), float(lat)) for lon, lat, *_ in tuples]
