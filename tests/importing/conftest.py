import json

import pytest

import hybrid_relief as hr
from tests.importing.maps import FLEET, NAMED_ROADS, PRIMARY, ROADS, SITES, osm_text


@pytest.fixture
def imported(tmp_path):
    def imported(roads, sites=SITES, fleet=FLEET, incidents=None, **options):
        """Import from temporary files. `roads` is a path, CSV text, or a list of (line, attributes) pairs."""
        files = {"roads": roads, "sites": sites, "fleet": fleet, "incidents": incidents}
        if isinstance(roads, list):
            features = [
                {
                    "type": "Feature",
                    "geometry": {"type": "LineString", "coordinates": line},
                    "properties": tags,
                }
                for line, tags in roads
            ]
            files["roads"] = tmp_path / "roads.geojson"
            files["roads"].write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        for role, content in files.items():
            if isinstance(content, str):
                files[role] = tmp_path / f"{role}.csv"
                files[role].write_text(content, "utf-8")
        return hr.import_maps(**files, **options)

    return imported


@pytest.fixture
def closing(imported, tmp_path):
    def closing(closures, roads=NAMED_ROADS, sites=SITES, **options):
        """Import with closures, given as CSV text or as (kind of geometry, coordinates, attributes)."""
        path = tmp_path / ("closures.csv" if isinstance(closures, str) else "closures.geojson")
        if not isinstance(closures, str):
            features = [
                {"type": "Feature", "geometry": {"type": kind, "coordinates": points}, "properties": tags}
                for kind, points, tags in closures
            ]
            closures = json.dumps({"type": "FeatureCollection", "features": features})
        path.write_text(closures, "utf-8")
        return imported(roads, sites, closures=path, **options)

    return closing


@pytest.fixture
def osm(imported, tmp_path):
    def osm(way, node=None, **options):
        """Import the direct way with these tags, and those of its middle node, and the detour."""
        nodes = {1: (0, 0, {}), 2: (0.05, 0, node or {}), 3: (0.1, 0, {}), 4: (0.05, 0.05, {})}
        (tmp_path / "roads.osm").write_text(
            osm_text(nodes, [([1, 2, 3], way), ([1, 4, 3], PRIMARY)]), "utf-8"
        )
        return imported(tmp_path / "roads.osm", **options)

    return osm


@pytest.fixture
def needs(imported, tmp_path):
    def needs(content, **options):
        """Import a list of needs, given as a path or as text with " / " between rows."""
        (tmp_path / "stock.csv").write_text("name,supply\nStore,100\n")
        if isinstance(content, str):
            (tmp_path / "needs.csv").write_text(content.replace(" / ", "\n"), "utf-8")
            content = tmp_path / "needs.csv"
        return imported(ROADS, [tmp_path / "stock.csv", content], **options)

    return needs
