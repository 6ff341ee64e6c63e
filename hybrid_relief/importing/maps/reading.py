"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.tables.text import name_key, plain_words
from hybrid_relief.importing.maps.features import MapLayer, Record, obstacles_among, shapes_in_degrees
from hybrid_relief.importing.maps.gdal import gdal_layers
from hybrid_relief.importing.maps.unpacking import MapFile, unpacked
from hybrid_relief.importing.maps.xml_formats import graphml_layers, kml_layers, osm_layers
from hybrid_relief.problem.errors import error_at, listed, suggest
from hybrid_relief.problem.units import Floats

_MAX_FEATURES = 500_000
# The layer that holds the nodes of a layer of roads, as GDAL and OSMnx name them.
_NODES_OF = {"lines": "points", "edges": "nodes"}

# The words by which a layer's name shows its role.
_ROLE_WORDS = {
    "roads": r"roads?|highways?|streets?|edges|rds|rdsl|routes?|routier|carreteras?|vias|estradas?|rodovias?",
    "closures": r"closures?|closed|constraints?|restrict\w*|obstacles?|block(?:ed|ages?)|damaged?|destroyed|"
    r"collapsed|impassable",
    "sites": "sites?",
    "incidents": "incidents?|events?",
}
_OTHER_LINES = (
    r"rail\w*|rivers?|rivieres?|rios?|water\w*|hydro\w*|streams?|canals?|coast\w*|boundar\w*|borders?|"
    r"admin\w*|admbnd\w*|contours?|power\w*|pipelines?"
)


def read_map(
    path: Path, wanted: str | None, is_used: Callable[[str], bool], sites: Floats, log: FileLog
) -> tuple[list[Record], list[list[Any]]]:
    """Return each feature's attributes and shape, and put the names of the layers in the log.

    `wanted` is the layer that the user has named, and `is_used` tells whether a heading's column is read.
    `sites` holds the (lon, lat) of the sites. Roads are followed by the nodes that may stop traffic.
    """
    role = log.role
    with unpacked(path, partial(_names_worth_reading, role=role, wanted=wanted)) as (files, other_maps):
        layers = [layer for file in files for layer in _layers_of(file, log)]
        if wanted and len(files) == 1 and other_maps:  # it has named a map in an archive
            wanted = None
        chosen = _choose_layers(layers, wanted, is_used, log)
        node_names = [_NODES_OF.get(layer.name) for layer in chosen if role == "roads"]
        nodes = [layer for layer in layers if layer.name in node_names and layer not in chosen]
        contents = [layer.read() for layer in chosen] + [obstacles_among(layer.read()) for layer in nodes]
    if names := [layer.name for layer in chosen + nodes if len(layers) + len(other_maps) > 1]:
        log.part = f"{'layers' if len(names) > 1 else 'layer'} {', '.join(names)}"
        log.other_parts = [layer.name for layer in layers if layer not in chosen + nodes] + other_maps
    records = [record for features in contents for record in features.records]
    # An extract of OpenStreetMap also has rivers and fences, which are only counted.
    if (sum("highway" in record for record in records if role == "roads") or len(records)) > _MAX_FEATURES:
        raise error_at(path, f"is past the limit of {_MAX_FEATURES:,} features. Clip it to your area.")
    if role == "roads" and records and "osm_id" in records[0] and chosen[0].name == "lines":
        records[0].setdefault("highway", None)  # so that an extract with no road is still read by that tag
    shapes = [shape for features in contents for shape in shapes_in_degrees(features, log)]
    if not any(shapes) and role != "closures":
        raise error_at(path, "has no lines or points. Export the layer that holds them.")
    return records, shapes


def _layers_of(file: MapFile, log: FileLog) -> list[MapLayer]:
    match file.path.suffix:
        case ".osm" | ".xml":
            return osm_layers(file, log)
        case ".kml":
            return kml_layers(file, log)
        case ".graphml":
            return graphml_layers(file)
    return gdal_layers(file, log)


def _names_worth_reading(names: list[str], role: str, wanted: str | None) -> list[str]:
    """Return the names of the maps in an archive that may hold the layer to read."""
    if wanted:
        return [name for name in names if name_key(name) == name_key(wanted)] or names
    return [name for name in names if role == "roads" and _is_named_for(name, role)] or names


def _choose_layers(
    layers: list[MapLayer], wanted: str | None, is_used: Callable[[str], bool], log: FileLog
) -> list[MapLayer]:
    """Return the layer that the user has named, or else those that suit the role.

    KML folders are read together, and so are the layers that are named as closures. Otherwise the one with
    most of the role's columns is read. A caution names any other that might have been meant.
    """
    role, source = log.role, log.source
    if wanted:
        if named := [layer for layer in layers if name_key(layer.name) == name_key(wanted)]:
            return named
        raise error_at(source, f"has no layer {wanted!r}. {suggest(wanted, (each.name for each in layers))}")
    if len(layers) < 2:
        return layers
    if role == "roads":
        layers = _preferring(layers, lambda layer: "line" in layer.kinds)
        layers = _preferring(layers, lambda layer: not _is_other_lines(layer.name))
    elif role != "closures":
        layers = _preferring(layers, lambda layer: layer.kinds != {"line"})
    if all(layer.is_folder for layer in layers):
        return layers
    if role not in ("roads", "closures"):
        layers = _preferring(layers, lambda layer: "point" in layer.kinds or _is_named_for(layer.name, role))
    chosen = _preferring(layers, lambda layer: _is_named_for(layer.name, role))
    if role != "closures":
        chosen = [max(chosen, key=lambda layer: sum(map(is_used, layer.headings)))]
    if others := [layer.name for layer in layers if layer not in chosen]:
        read = listed("layer", [repr(layer.name) for layer in chosen])
        log.caution(
            f"the {read} {'are' if len(chosen) > 1 else 'is'} read, and not the {listed('layer', others)}. "
            f"To read another, give --layer {role}=NAME."
        )
    return chosen


def _preferring(layers: list[MapLayer], is_good: Callable[[MapLayer], bool]) -> list[MapLayer]:
    """Return the good layers, or all if none is good."""
    return [layer for layer in layers if is_good(layer)] or layers


def _is_named_for(name: str, role: str) -> bool:
    return _has_word(name, _ROLE_WORDS.get(role, role))


def _is_other_lines(name: str) -> bool:
    """Return whether a layer's name is that of lines that are not roads, such as railways or rivers."""
    return _has_word(name, _OTHER_LINES) and not _is_named_for(name, "roads")


def _has_word(name: str, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return any(re.fullmatch(pattern, word) for word in re.findall("[a-z]+", " ".join(plain_words(spaced))))
