"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.text import name_key, plain_words
from hybrid_relief.importing.maps.clipping import class_of, clip
from hybrid_relief.importing.maps.features import MAX_ROWS, Features, MapLayer, require_at_most
from hybrid_relief.importing.maps.gdal import gdal_layers, json_layers
from hybrid_relief.importing.maps.osm import osm_layers
from hybrid_relief.importing.maps.unpacking import OSM_SUFFIXES, unpack
from hybrid_relief.importing.maps.xml_formats import graphml_layers, kml_layers
from hybrid_relief.problem.errors import error_at, listed, suggest
from hybrid_relief.problem.units import Floats

_READERS = {".kml": kml_layers, ".graphml": graphml_layers, ".geojson": json_layers, ".json": json_layers}
_READERS |= {".gpkg": gdal_layers, ".shp": gdal_layers}
_ALL_LAYERS = "all"
# The layer that holds the nodes of a layer of roads, as GDAL and OSMnx name them.
_NODES_OF = {"lines": "points", "edges": "nodes"}

# The words by which a layer's name shows what it holds.
_WORDS = {
    "roads": r"roads?|highways?|streets?|edges|rds|rdsl|routes?|routier|carreteras?|vias|estradas?|rodovias?",
    "closures": r"closures?|closed|constraints?|restrict\w*|obstacles?|block(?:ed|ages?)|damaged?|destroyed|"
    r"collapsed|impassable",
    "sites": "sites?",
    "incidents": "incidents?|events?",
    "other lines": r"rail\w*|rivers?|rivieres?|rios?|water\w*|hydro\w*|streams?|canals?|coast\w*|boundar\w*|"
    r"borders?|admin\w*|admbnd\w*|contours?|power\w*|pipelines?",
}


def read_map(
    path: Path, wanted: str | None, is_used: Callable[[str], bool], sites: Floats, log: FileLog
) -> Features:
    """Return each feature's attributes and shape, and put the names of the layers in the log.

    `wanted` is the layer that the user has named, and `is_used` tells whether a heading's column is read.
    Roads are followed by their nodes, and many roads are clipped round `sites`, an array of (lon, lat).
    """
    role, readers = log.role, _READERS | dict.fromkeys(OSM_SUFFIXES, partial(osm_layers, sites=sites))
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        files, other_maps = unpack(path, Path(folder), partial(_worth_unpacking, role=role, wanted=wanted))
        layers = [layer for file in files for layer in readers[file.suffix](file, log)]
        if wanted and len(files) == 1 and other_maps:  # it has named a map in an archive
            wanted = None
        chosen = _named(layers, wanted, log) if wanted else _choose(layers, is_used, log)
        nodes = {_NODES_OF.get(layer.name) for layer in chosen if role == "roads"}
        chosen += [layer for layer in layers if layer.name in nodes - {each.name for each in chosen}]
        contents = [layer.read() for layer in chosen]
    if len(layers) + len(other_maps) > 1:
        names = [layer.name for layer in chosen]
        log.part = f"{'layers' if len(names) > 1 else 'layer'} {', '.join(names)}"
        log.other_parts = [layer.name for layer in layers if layer.name not in names] + other_maps
    records = [record for each, _ in contents for record in each]
    shapes = [shape for _, each in contents for shape in each]
    if role == "roads" and files[0].suffix not in OSM_SUFFIXES:  # those are clipped before tags are read
        kept = clip(dict(enumerate(shapes)), list(map(class_of, records)), sites, log)
        records, shapes = [records[number] for number in kept], [shapes[number] for number in kept]
    require_at_most(MAX_ROWS, len(records), log)
    if not any(shapes) and role != "closures":
        raise error_at(path, "has no lines or points. Export the layer that holds them.")
    if role == "roads" and "osm_id" in records[0] and chosen[0].name == "lines":
        records[0].setdefault("highway", None)  # so that an extract with no road is still read by that tag
    return records, shapes


def _worth_unpacking(names: list[str], role: str, wanted: str | None) -> list[str]:
    """Return the names of the maps in an archive that may hold the layer to read."""
    if wanted and wanted != _ALL_LAYERS:
        return [name for name in names if name_key(name) == name_key(wanted)] or names
    return [name for name in names if role == "roads" and _is_named(name, role)] or names


def _named(layers: list[MapLayer], wanted: str, log: FileLog) -> list[MapLayer]:
    """Return the layers that the user means by a name. Raises InputError."""
    if named := [layer for layer in layers if name_key(layer.name) == name_key(wanted)]:
        return named
    if wanted == _ALL_LAYERS:
        return _fitting(layers, log.role)
    raise error_at(log.source, f"has no layer {wanted!r}. {suggest(wanted, (each.name for each in layers))}")


def _fitting(layers: list[MapLayer], role: str) -> list[MapLayer]:
    """Return the layers whose geometry suits a role, but for lines that are named as rivers or the like."""
    if role == "roads":
        layers = [each for each in layers if "line" in each.kinds] or layers
        others = {each.name for each in layers if _is_named(each.name, "other lines")}
        return [each for each in layers if each.name not in others or _is_named(each.name, role)] or layers
    return [each for each in layers if role == "closures" or set(each.kinds) != {"line"}] or layers


def _choose(layers: list[MapLayer], is_used: Callable[[str], bool], log: FileLog) -> list[MapLayer]:
    """Return the layers to read, and ask if several could be meant. KML folders and closures add up."""
    role, layers = log.role, _fitting(layers, log.role)
    if all(layer.is_folder for layer in layers):
        return layers
    chosen = [layer for layer in layers if _is_named(layer.name, role)] or layers
    if len(chosen) > 1 and role != "closures":
        chosen.sort(key=lambda layer: -sum(map(is_used, layer.headings)))
        choices = {f"Read {layer.name}": layer.name for layer in chosen} | {"Read them all": _ALL_LAYERS}
        answers = [Answer.by(text, "layer", f"{role}={name}") for text, name in choices.items()]
        why = f"The {role} in the other layers are not imported."
        log.ask(f"Which layer holds the {role}?", why, answers, seen=(layer.name for layer in chosen))
        return chosen[:1]
    if others := [layer.name for layer in layers if not any(layer is each for each in chosen)]:
        read = listed("layer", [repr(layer.name) for layer in chosen])
        log.caution(
            f"the {read} {'are' if len(chosen) > 1 else 'is'} read, and not the {listed('layer', others)}. "
            f"To read another, give --layer {role}=NAME."
        )
    return chosen


def _is_named(name: str, content: str) -> bool:
    """Return whether a layer's name has one of the words for this content."""
    words = re.findall("[a-z]+", " ".join(plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))
    return any(re.fullmatch(_WORDS.get(content, content), word) for word in words)
