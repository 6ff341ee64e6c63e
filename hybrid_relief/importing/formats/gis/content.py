"""Reads the attributes and shapes of a map of any supported format. It needs the GIS libraries."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from hybrid_relief.files.account import FileAccount
from hybrid_relief.importing.formats.gis.features import MapLayer, Record, obstacles_among, shapes_in_degrees
from hybrid_relief.importing.formats.gis.gdal import gdal_layers
from hybrid_relief.importing.formats.gis.graphml import graphml_layers
from hybrid_relief.importing.formats.gis.kml import kml_layers
from hybrid_relief.importing.formats.gis.layer_choice import choose_layers, names_worth_reading
from hybrid_relief.importing.formats.gis.osm_xml import osm_layers
from hybrid_relief.importing.formats.gis.unpacking import MapFile, unpacked
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError

_MAX_FEATURES = 500_000
# The layer that holds the nodes of a layer of roads, as GDAL and OSMnx name them.
_NODES_OF = {"lines": "points", "edges": "nodes"}


def read_content(
    path: Path, wanted: str | None, is_used: Callable[[str], bool], account: FileAccount
) -> tuple[list[Record], list[list[Floats]]]:
    """Return each feature's attributes and shape, and put the names of the layers in the account.

    `wanted` is the layer that the user has named, and `is_used` tells whether a heading's column is read.
    Roads are followed by the nodes that may stop traffic.
    """
    role = account.role
    with unpacked(path, partial(names_worth_reading, role=role, wanted=wanted)) as (files, other_maps):
        layers = [layer for file in files for layer in _layers_of(file, is_used, account)]
        if wanted and len(files) == 1 and other_maps:  # it has named a map in an archive
            wanted = None
        chosen = choose_layers(layers, wanted, is_used, account)
        node_names = [_NODES_OF.get(layer.name) for layer in chosen if role == "roads"]
        nodes = [layer for layer in layers if layer.name in node_names and layer not in chosen]
        contents = [layer.read() for layer in chosen] + [obstacles_among(layer.read()) for layer in nodes]
    if names := [layer.name for layer in chosen + nodes if len(layers) + len(other_maps) > 1]:
        account.part = f"{'layers' if len(names) > 1 else 'layer'} {', '.join(names)}"
        account.other_parts = [layer.name for layer in layers if layer not in chosen + nodes] + other_maps
    records = [record for features in contents for record in features.records]
    # An extract of OpenStreetMap also has rivers and fences, which are only counted.
    if (sum("highway" in record for record in records if role == "roads") or len(records)) > _MAX_FEATURES:
        raise InputError([f"{path}: is past the limit of {_MAX_FEATURES:,} features. Clip it to your area."])
    if role == "roads" and records and "osm_id" in records[0] and chosen[0].name == "lines":
        records[0].setdefault("highway", None)  # so that an extract with no road is still read by that tag
    shapes = [shape for features in contents for shape in shapes_in_degrees(features, account)]
    if not any(shapes) and role != "closures":
        raise InputError([f"{path}: has no lines or points. Export the layer that holds them."])
    return records, shapes


def _layers_of(file: MapFile, is_used: Callable[[str], bool], account: FileAccount) -> list[MapLayer]:
    match file.path.suffix:
        case ".osm" | ".xml":
            return osm_layers(file, account)
        case ".kml":
            return kml_layers(file, account)
        case ".graphml":
            return graphml_layers(file)
    return gdal_layers(file, account.role, is_used)
