"""Reads the edges and nodes of a GraphML file that OSMnx saved."""

from functools import partial
from typing import Any

import networkx as nx
import shapely

from hybrid_relief.importing.formats.gis.features import Features, MapLayer, clean_attributes
from hybrid_relief.importing.formats.gis.safe_xml import closed_elements
from hybrid_relief.importing.formats.gis.unpacking import MapFile
from hybrid_relief.problem.errors import InputError


def graphml_layers(file: MapFile) -> list[MapLayer]:
    """Return the layers `edges` and `nodes`, as a GeoPackage from OSMnx has them."""
    for element, _ in closed_elements(file, ("graphml",)):  # refuses XML that is not safe to parse
        element.clear()
    try:
        graph = nx.read_graphml(file.path, force_multigraph=True)
        edges = list(graph.edges(data=True))
        lines = [_edge_geometry(graph, *edge) for edge in edges]
        nodes = [data for _, data in graph.nodes(data=True) if "x" in data]
        points = [shapely.Point(float(data["x"]), float(data["y"])) for data in nodes]
    except (nx.NetworkXError, shapely.errors.ShapelyError, ValueError, OSError) as error:
        raise InputError(
            [f"{file.source}: cannot be read as GraphML ({error}). Save it again from OSMnx."]
        ) from None
    except KeyError as error:
        raise InputError(
            [f"{file.source}: a node has no {error}. Give each node x and y, as OSMnx does."]
        ) from None
    records = [
        {"oneway": graph.is_directed() and not graph.has_edge(head, tail)} | clean_attributes(data)
        for tail, head, data in edges
    ]
    crs, node_records = graph.graph.get("crs"), [clean_attributes(data) for data in nodes]
    return [
        MapLayer("edges", frozenset(("line",)), partial(Features, records, lines, crs)),
        MapLayer("nodes", frozenset(("point",)), partial(Features, node_records, points, crs)),
    ]


def _edge_geometry(graph: Any, tail: str, head: str, data: dict[str, Any]) -> Any:
    """Return the edge's own geometry, or else the straight line between its ends."""
    if "geometry" in data:
        return shapely.from_wkt(data["geometry"])
    return shapely.LineString(
        [(float(graph.nodes[end]["x"]), float(graph.nodes[end]["y"])) for end in (tail, head)]
    )
