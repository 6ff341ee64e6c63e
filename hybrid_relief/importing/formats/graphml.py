"""Reads road edges from a GraphML file that OSMnx saved."""

import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import shapely

from hybrid_relief.importing.formats.gis import Features, clean_attributes, parts_in_degrees
from hybrid_relief.problem.errors import InputError

MAX_DEPTH = 20


def read_edges(path: Path) -> Features:
    """Return each edge's attributes and geometry, in the same form as `gis.read_features`."""
    try:
        raw = path.read_bytes()
        _require_safe_xml(raw, path)
        graph = nx.read_graphml(io.BytesIO(raw), force_multigraph=True)
        edges = list(graph.edges(data=True))
        lines = [_edge_geometry(graph, *edge) for edge in edges]
    except InputError:
        raise
    except (
        ElementTree.ParseError,
        nx.NetworkXError,
        shapely.errors.ShapelyError,
        ValueError,
        OSError,
    ) as error:
        raise InputError(
            [f"{path}: cannot be read as GraphML ({error}). Save it again from OSMnx."]
        ) from None
    except KeyError as error:
        raise InputError([f"{path}: a node has no {error}. Give each node x and y, as OSMnx does."]) from None
    records = [
        {"oneway": graph.is_directed() and not graph.has_edge(head, tail)} | clean_attributes(dict(data))
        for tail, head, data in edges
    ]
    return records, parts_in_degrees(lines, graph.graph.get("crs"), path)


def _edge_geometry(graph: Any, tail: str, head: str, data: dict[str, Any]) -> Any:
    """Return the edge's own geometry, or else the straight line between its ends."""
    if "geometry" in data:
        return shapely.from_wkt(data["geometry"])
    return shapely.LineString(
        [(float(graph.nodes[end]["x"]), float(graph.nodes[end]["y"])) for end in (tail, head)]
    )


def _require_safe_xml(raw: bytes, path: Path) -> None:
    """Raise InputError for XML entities or very deep nesting, either of which can exhaust the parser."""
    if b"<!ENTITY" in raw:
        raise InputError([f"{path}: defines XML entities, which are not read. Save it again from OSMnx."])
    depth = 0
    for event, element in ElementTree.iterparse(io.BytesIO(raw), events=("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > MAX_DEPTH:
            raise InputError(
                [f"{path}: is nested past the limit of {MAX_DEPTH} levels. Save it again from OSMnx."]
            )
        if event == "end":
            element.clear()
