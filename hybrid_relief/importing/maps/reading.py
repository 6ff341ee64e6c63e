"""Reads a map of any supported format as a table of attributes, with a shape for each row."""

import re
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from hybrid_relief.files.import_log import FileLog
from hybrid_relief.files.questions import Answer
from hybrid_relief.files.tables.text import name_key, plain_words
from hybrid_relief.importing.maps.clipping import class_of, clip
from hybrid_relief.importing.maps.features import MAX_ROWS, Features, MapLayer, require_at_most
from hybrid_relief.importing.maps.formats import gdal_layers, graphml_layers, json_layers, kml_layers
from hybrid_relief.importing.maps.osm import osm_layers
from hybrid_relief.importing.maps.unpacking import OSM_SUFFIXES, unpack
from hybrid_relief.problem.errors import error_at, suggest
from hybrid_relief.problem.units import Floats

_READERS = {".kml": kml_layers, ".graphml": graphml_layers, ".geojson": json_layers, ".json": json_layers}
_READERS |= {".gpkg": gdal_layers, ".shp": gdal_layers}
# The layer that holds the nodes of a layer of roads, as GDAL and OSMnx name them.
_NODES_OF = {"lines": "points", "edges": "nodes"}
# The words by which a layer's name shows what it holds. Closures have none, as any layer may hold some.
_WORDS = {
    "roads": r"roads?|highways?|streets?|edges|rds|rdsl|routes?|routier|carreteras?|vias|estradas?|rodovias?",
    "sites": "sites?",
    "incidents": "incidents?|events?",
    "other lines": r"rail\w*|rivers?|rivieres?|rios?|water\w*|hydro\w*|streams?|canals?|coast\w*|boundar\w*|"
    r"borders?|admin\w*|admbnd\w*|contours?|power\w*|pipelines?",
}


def read_map(path: Path, wanted: str | None, sites: Floats, log: FileLog) -> Features:
    """Return the attributes and shape of each feature in the wanted layer, or else in the one that fits.

    Roads are followed by their nodes, and a large map of roads is clipped round `sites`, in (lon, lat).
    """
    readers = _READERS | dict.fromkeys(OSM_SUFFIXES, partial(osm_layers, sites=sites))
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        files = unpack(path, Path(folder))
        layers = [layer for file in files for layer in readers[file.path.suffix](file, log)]
        chosen = _choose(layers, wanted, log)
        nodes = {_NODES_OF.get(layer.name) for layer in chosen if log.role == "roads"}
        chosen += [layer for layer in layers if layer.name in nodes and layer not in chosen]
        contents = [layer.read() for layer in chosen]
    if len(layers) > 1:
        log.part = f"layer {', '.join(layer.name for layer in chosen)}"
        log.other_parts = [layer.name for layer in layers if layer not in chosen]
    records = [record for each, _ in contents for record in each]
    shapes = [shape for _, each in contents for shape in each]
    if log.role == "roads" and files[0].path.suffix not in OSM_SUFFIXES:  # those are clipped already
        kept = clip(dict(enumerate(shapes)), list(map(class_of, records)), sites, log)
        records, shapes = [records[number] for number in kept], [shapes[number] for number in kept]
    require_at_most(MAX_ROWS, len(records), log)
    if not any(shapes) and log.role != "closures":
        raise error_at(path, "has no lines or points. Export the layer that holds them.")
    if log.role == "roads" and "osm_id" in records[0] and chosen[0].name == "lines":
        records[0].setdefault("highway", None)  # so that an extract with no road is still read by that tag
    return records, shapes


def _choose(layers: list[MapLayer], wanted: str | None, log: FileLog) -> list[MapLayer]:
    """Return the layers to read, and ask unless only one has the right geometry or is named for the role."""
    role, names = log.role, [layer.name for layer in layers]
    if named := [layer for layer in layers if wanted and name_key(layer.name) == name_key(wanted)]:
        return named
    if wanted and wanted != "all":
        raise error_at(log.source, f"has no layer {wanted!r}. {suggest(wanted, names)}")
    if role == "roads":
        layers = [layer for layer in layers if "line" in layer.kinds] or layers
        layers = [each for each in layers if _content_of(each.name) != "other lines"] or layers
    elif role != "closures":
        layers = [layer for layer in layers if set(layer.kinds) != {"line"}] or layers
    if wanted or all(layer.is_folder for layer in layers):
        return layers
    likely = [layer for layer in layers if _content_of(layer.name) == role] or layers
    if len(likely) > 1:
        choices = {f"Read {layer.name}": layer.name for layer in likely} | {"Read them all": "all"}
        answers = [Answer.by(text, "layer", f"{role}={name}") for text, name in choices.items()]
        why = f"The {role} in the other layers are not imported."
        log.ask(f"Which layer holds the {role}?", why, answers, seen=(layer.name for layer in likely))
    return likely[:1]


def _content_of(name: str) -> str:
    """Return the first key of _WORDS that a name such as MainRoads or osm_roads_1 has a word for, or ""."""
    words = re.findall("[a-z]+", " ".join(plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))
    return next((key for key in _WORDS for word in words if re.fullmatch(_WORDS[key], word)), "")
