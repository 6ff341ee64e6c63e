"""Tests of the importer, on small maps at the equator, where a hundredth of a degree is 1.112 km."""

import sys

import networkx as nx
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import hybrid_relief as hr
from tests.importing.maps import FLEET, KM, SITES, STRAIGHT, in_pieces
from tests.importing.outcomes import deliverable


def write_layer(path, line, crs):
    geometry = shapely.to_wkb([shapely.LineString(line)])
    pyogrio.raw.write(
        path,
        geometry,
        [np.array(["primary"], dtype=object)],
        ["highway"],
        crs=crs,
        geometry_type="LineString",
    )
    return path


def osm(path):
    path.write_text(
        '<?xml version="1.0"?><osm version="0.6">'
        '<node id="1" lon="0" lat="0"/><node id="2" lon="0.1" lat="0"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/>'
        '<tag k="highway" v="tertiary"/><tag k="maxspeed" v="60"/></way>'
        '<way id="2"><nd ref="2"/><nd ref="1"/><tag k="waterway" v="river"/></way></osm>'
    )
    return path


def graphml(path):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": "0", "y": "0"}), (2, {"x": "0.1", "y": "0"})])
    graph.add_edges_from([(1, 2), (2, 1)], highway="['primary', 'trunk']", oneway="False", length="11119.5")
    nx.write_graphml(graph, path)
    return path


IN_METRES = list(pyproj.Transformer.from_crs(4326, 3857, always_xy=True).itransform(STRAIGHT))
FORMATS = {
    "roads.osm": osm,
    "roads.graphml": graphml,
    "roads.gpkg": lambda path: write_layer(path, IN_METRES, "EPSG:3857"),
    "roads.shp": lambda path: write_layer(path, STRAIGHT, "EPSG:4326"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_road(imported, tmp_path, name):
    instance = imported(FORMATS[name](tmp_path / name))
    [road] = instance.roads
    assert (road.origin, road.destination, road.speed, road.oneway) == ("Store", "Camp", 60, False)
    assert (road.length, deliverable(instance)) == (pytest.approx(10 * KM, rel=1e-4), 8)


def test_a_wrongly_declared_projection_is_noticed(imported, tmp_path):
    with pytest.warns(hr.InputWarning, match="declares the projection .* but holds degrees"):
        instance = imported(write_layer(tmp_path / "a.gpkg", STRAIGHT, "EPSG:32736"))
    assert instance.roads[0].length == pytest.approx(10 * KM)
    with pytest.raises(hr.InputError, match="do not fit its declared coordinate system"):
        imported(write_layer(tmp_path / "b.gpkg", IN_METRES, "EPSG:4326"))


@pytest.mark.parametrize(
    ("line", "tags", "joined"),
    [
        ([[0.05, 0.05], [0.05, 0]], {"highway": "primary"}, True),
        ([[0.05, 0.05], [0.05, -0.05]], {}, True),
        ([[0.05, 0.05], [0.05, -0.05]], {"bridge": "yes"}, False),
        ([[0.05, 0.05], [0.05, -0.05]], {"highway": "primary"}, False),
    ],
    ids=["ends on it", "crosses", "bridge", "OpenStreetMap with no shared point"],
)
def test_lines_are_split_where_they_meet(imported, line, tags, joined):
    instance = imported(
        [(STRAIGHT, {"highway": tags.get("highway")}), (line, tags)], SITES + "North,0.05,0.05,,2\n"
    )
    assert [road.length / KM for road in instance.roads] == pytest.approx([5, 5, 5] if joined else [10])
    assert deliverable(instance) == (10 if joined else 8)


def test_one_way_streets_shapes_and_speeds_are_kept_and_dead_ends_are_dropped(imported):
    bend = [[0, 0], [0.05, 0.02], [0.1, 0]]
    roads = [
        (STRAIGHT, {"oneway": "yes", "maxspeed": "50 mph", "highway": "trunk"}),
        (bend, {"oneway": "-1", "highway": "track"}),
    ]
    dead_ends = [[0.1, 0], [0.2, 0]], [[0.2, 0], [0.3, 0], [0.3, 0.1], [0.2, 0]]
    roads += [(line, {"highway": "trunk"}) for line in dead_ends]
    there, back = imported([*roads, ([[0, 0], [0.05, -0.01], [0.1, 0]], {"highway": "footway"})]).roads
    assert (there.origin, there.oneway, there.speed, "speed" in there.assumed) == (
        "Store",
        True,
        80.467,
        False,
    )
    assert (back.origin, back.oneway, back.speed, "speed" in back.assumed) == ("Camp", True, 15, True)
    assert back.shape == tuple(map(tuple, bend[::-1]))


def test_a_contracted_road_scores_what_its_pieces_would(imported):
    pieces = in_pieces(2)
    pieces[0] = (pieces[0][0], {"availability": 0.9, "assault": 0.2, "speed": 20})
    pieces[1] = (pieces[1][0], {"availability": 0.7, "assault": 0.1, "speed": 60})
    [road] = imported(pieces).roads
    assert (road.availability, road.assault, road.least_assault, road.speed) == pytest.approx(
        (0.6, 0.3, 0.075, 30)
    )
    risky = imported(in_pieces(5, availability=0.5, assault=0.6)).roads
    assert (
        sum(1 - road.availability for road in risky),
        sum(road.assault for road in risky),
    ) == pytest.approx((2.5, 3))
    assert min(road.availability for road in risky) > 0


@pytest.mark.parametrize("pieces", [1, 3, 50])
def test_derived_risk_does_not_depend_on_how_finely_a_road_is_drawn(imported, pieces):
    incidents = "lat,lon,date\n0,0.05,2026-01-01\n0,0,31/12/2023\n"
    instance = imported(
        in_pieces(pieces, flood=0.25), incidents=incidents, incident_km=2, columns={"damage": "Flood"}
    )
    [road] = instance.roads
    assert road.assault == pytest.approx(0.001 * (4 + 2 / 2), rel=1e-3)
    assert road.availability == pytest.approx(1 - 0.25 * 10 * KM * 0.2)
    assert {"assault", "availability"} <= set(road.assumed)
    assert any("Each of 2 incidents" in sentence for sentence in instance.assumptions)


def test_sites_are_snapped_and_those_far_off_or_cut_off_are_reported(imported):
    sites = (
        "name,lon,lat,supply,population\nStore,0,0,10,\nA,0.04,0.001,,200\nB,0.04,-0.03,,100\nIsle,1,1,,100\n"
    )
    with pytest.warns(hr.InputWarning) as caught:
        instance = imported([(STRAIGHT, {}), ([[1, 1], [1, 1.1]], {})], sites, ration=0.02, bays="none")
    messages = " ".join(str(warning.message) for warning in caught)
    assert "site B (3.3 km): more than 1 km from any road" in messages
    assert "node Isle: cannot be reached" in messages
    assert [(node.lon, node.lat, node.demand, node.assumed) for node in instance.nodes[1:3]] == [
        (0.04, 0, 4, ("demand",)),
        (0.04, 0, 2, ("demand",)),
    ]
    assert deliverable(instance) == 6


def test_corridors_say_that_the_bound_is_for_the_reduced_network(imported):
    instance = imported([(STRAIGHT, {}), ([[0, 0], [0.05, 0.05], [0.1, 0]], {})], corridors=True)
    assert len(instance.roads) == 1
    assert "can lose the best plan" in instance.assumptions[0]


def test_town_pairs_need_no_gis_library_and_maps_name_the_extra(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "hybrid_relief.importing.maps.reading", None)
    [road] = imported("#name1;name2;distance\nSTORE;Ford;4000\nFord;Camp;8000,5\n", length_unit="m").roads[:1]
    assert (road.origin, road.destination, road.length) == ("Store", "Ford", 4)
    with pytest.raises(hr.InputError, match=r'pip install ".\[maps\]"'):
        imported([(STRAIGHT, {})])


def test_errors_of_all_the_files_come_at_once(imported):
    with pytest.raises(hr.InputError) as caught:
        imported(
            [(STRAIGHT, {"assault": 7})],
            SITES + "X,,,,many\n",
            FLEET + "van,Stor,1.5,0\n",
            "lat,lon,date\n0,0,soon\n",
            rules="paper",
        )
    for words in (
        "'7' under 'assault' is not understood as a share",
        "sites.csv, row 4, column E (demand): 'many' is not a number",
        "X has no position",
        "fleet.csv, row 3, column B (depot): 'Stor' is not a site. Did you mean 'Store'?",
        "fleet.csv, row 3, column C (count): 1.5 is not a whole number",
        "fleet.csv, row 3, column D (capacity): 0 is too small",
        "incidents.csv, row 2, column C (date): is not a date",
    ):
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("deep.geojson", "[" * 100_000, "nested too deeply"),
        ("deep.graphml", "<graphml>" * 100, "nested past the limit"),
        ("other.gpkg", "<OGRVRTDataSource/>", "its content does not match its extension"),
        ("cut.osm", '<osm version="0.6"><way', "cut.osm"),
        ("roads.dwg", "", "not a kind of file that can be imported"),
    ],
)
def test_an_invalid_map_is_refused(imported, tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(hr.InputError, match=words):
        imported(tmp_path / name)
