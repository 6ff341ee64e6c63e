"""Tests of OpenStreetMap's files, which must give the same as XML and as PBF, and of clipping a large map."""

import re
from itertools import pairwise, product

import osmium
import pytest

import hybrid_relief as hr
from hybrid_relief.importing.maps import clipping
from tests.importing.maps import BEND, KM, PRIMARY, SITES, STRAIGHT, osm_text
from tests.importing.outcomes import deliverable, demands, report

NODES = {1: (0, 0, {}), 2: (0.05, 0, {}), 3: (0.1, 0, {}), 4: (0.05, 0.05, {})}
DETOUR = [1, 4, 3], PRIMARY


def units(instance):
    return [round(road.length / KM) for road in instance.roads if road.availability]


def with_relation(text, ways, **tags):
    members = "".join(f'<member type="way" ref="{way}" role=""/>' for way in ways)
    pairs = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
    return text.replace("</osm>", f'<relation id="1">{members}{pairs}</relation></osm>')


@pytest.fixture
def from_both(imported, tmp_path):
    def from_both(text):
        """Import roads from XML and from PBF, and require the same instance."""
        xml, pbf = tmp_path / "a.osm", tmp_path / "a.pbf"
        xml.write_text(text)
        with osmium.SimpleWriter(str(pbf)) as writer:
            osmium.apply(str(xml), writer)
        instance, other = imported(xml), imported(pbf)
        assert instance.model_dump_json().replace("a.osm", "a.pbf") == other.model_dump_json()
        return instance

    return from_both


@pytest.mark.parametrize("tags", [{"barrier": "block"}, {"bridge": "collapsed"}, {"status": "closed"}])
def test_any_tag_of_a_node_can_stop_lorries(from_both, tags):
    instance = from_both(osm_text(NODES | {2: (0.05, 0, tags)}, [([1, 2, 3], PRIMARY), DETOUR]))
    assert 14 in units(instance) and 10 not in units(instance)


def test_a_way_with_a_missing_node_is_cut_and_reported(from_both):
    instance = from_both(osm_text(NODES, [([1, 2, 99, 3], PRIMARY), DETOUR]))
    assert units(instance) == [14]
    assert "cut short: some nodes are not in the file (way 1)" in report(instance)


def test_a_closed_road_is_a_line_whatever_else_it_is(from_both):
    assert sorted(units(from_both(osm_text(NODES, [([1, 2, 3, 4, 1], PRIMARY | {"place": "square"})])))) == [
        10,
        14,
    ]


def test_objects_may_come_in_any_order_and_have_any_ids(from_both):
    nodes = {12 * 10**9: NODES[1], 7: NODES[2], -3: NODES[3], 4: NODES[4]}
    text = osm_text(nodes, [([12 * 10**9, 7, -3], PRIMARY), ([12 * 10**9, 4, -3], PRIMARY)])
    ways_first = re.sub("(<node.*</node>)(<way.*</way>)", r"\2\1", text.replace('way id="2"', 'way id="-2"'))
    assert sorted(units(from_both(ways_first))) == [10, 14]


@pytest.mark.parametrize(
    ("own", "limit"), [({}, 20), ({"route": "ferry", "maxweight": "15"}, 15), ({"maxweight": "30"}, 20)]
)
def test_a_ferry_route_gives_its_ways_its_limits_and_a_share_of_its_duration(from_both, own, limit):
    text = osm_text(NODES | {2: (0.025, 0, {})}, [([1, 2], own), ([2, 3], own)])
    [road] = from_both(with_relation(text, [1, 2], route="ferry", maxweight="20", duration="02:00")).roads
    assert (road.max_weight, road.length / road.speed) == pytest.approx((limit, 2), 1e-3)


@pytest.mark.parametrize("mark", ["action='delete' visible='true'", 'visible="false"'])
def test_what_an_editor_has_deleted_is_left_out(imported, tmp_path, mark):
    text = osm_text(
        NODES | {4: (0.05, 0.05, {"barrier": "block"})}, [([1, 2, 3], PRIMARY), ([1, 5, 3], PRIMARY)]
    )
    text = text.replace('<way id="1"', f'<node id="5" lon="0.05" lat="0.05"/><way id="1" {mark}')
    (tmp_path / "a.osm").write_text(text.replace('<node id="4"', f'<node id="4" {mark}'))
    assert units(imported(tmp_path / "a.osm")) == [14]


def test_overpass_may_give_the_geometry_in_the_ways(imported, tmp_path):
    points = "".join(f'\n <nd ref="{n}" lon="{lon}" lat="{lat}"/>' for n, (lon, lat) in enumerate(BEND, 1))
    way = f'<way id="1"><center lat="0" lon="0"/>{points}<tag k="highway" v="primary"/></way>'
    member = re.sub(r' ref="\d"', "", points)
    route = f'<relation id="1"><member type="way" ref="1" role="">{member}\n</member></relation>'
    (tmp_path / "a.osm").write_text(f'<osm version="0.6"><note>Overpass</note><meta/>{way}{route}</osm>')
    assert units(imported(tmp_path / "a.osm")) == [14]


def square(first_id, lon, lat, half):
    corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
    return {first_id + n: (lon + half * x, lat + half * y, {}) for n, (x, y) in enumerate(corners)}


def test_sites_may_be_nodes_and_areas(imported, tmp_path):
    nodes = {9: (0, 0, {"name": "Store", "supply": "10"})} | square(1, 0.1, 0, 0.001)
    (tmp_path / "s.osm").write_text(osm_text(nodes, [([1, 2, 3, 4, 1], {"name": "Camp", "demand": "8"})]))
    assert demands(imported([(STRAIGHT, {})], tmp_path / "s.osm", parts={"sites": "all"})) == {"Camp": 8}


def test_a_closure_may_be_a_multipolygon_with_a_hole(imported, tmp_path):
    hole = {5: (-0.01, -0.01, {}), 6: (0.11, -0.01, {}), 7: (0.11, 0.01, {}), 8: (-0.01, 0.01, {})}
    text = osm_text(square(1, 0, 0, 1) | hole, [([1, 2, 3], {}), ([3, 4, 1], {}), ([5, 6, 7, 8, 5], {})])
    (tmp_path / "c.osm").write_text(with_relation(text, [1, 2, 3], type="multipolygon", status="closed"))
    assert units(imported([(STRAIGHT, {}), (BEND, {})], closures=tmp_path / "c.osm")) == [10]


@pytest.fixture(params=["geojson", "osm"])
def clipped(request, imported, tmp_path, monkeypatch):
    monkeypatch.setattr(clipping, "LARGE_MAP", 50)
    monkeypatch.setattr(clipping, "LINES_KEPT", 20)

    def clipped(roads, sites=SITES, **options):
        """Import these roads, and the streets of a town that lies beyond the camp."""
        blocks = [(round(0.1 + x / 100, 2), y / 100) for x, y in product(range(8), repeat=2)]
        streets = [
            [[x, y], end] for x, y in blocks for end in ([round(x + 0.01, 2), y], [x, round(y + 0.01, 2)])
        ]
        roads = roads + [(line, {"highway": "residential"}) for line in streets]
        if request.param == "osm":
            ids = {tuple(point): n for n, point in enumerate((at for line, _ in roads for at in line), 1)}
            ways = [([ids[tuple(point)] for point in line], tags) for line, tags in roads]
            roads = tmp_path / "roads.osm"
            roads.write_text(osm_text({n: (*point, {}) for point, n in ids.items()}, ways))
        return imported(roads, sites, **options)

    return clipped


def far_track(*points):
    return [([list(a), list(b)], {"highway": "track"}) for a, b in pairwise(points)]


FAR_ROUND = far_track(
    (0, 0), *((0, -n / 10) for n in range(1, 30)), *((0.1, -n / 10) for n in range(30, -1, -1))
)


def test_a_large_map_is_clipped_and_says_so_unless_it_is_wanted_whole(clipped):
    with pytest.warns(hr.InputWarning, match=r"is clipped from 129 lines to \d\d: .*--accept 'whole map'"):
        instance = clipped([(STRAIGHT, PRIMARY)])
    assert units(instance) == [10] and "is clipped" in report(instance)
    assert "is clipped" not in report(clipped([(STRAIGHT, PRIMARY)], accept=["whole map"]))


@pytest.mark.parametrize(
    "direct", [{"highway": "path"}, PRIMARY | {"access": "no"}, PRIMARY | {"status": "closed"}]
)
def test_clipping_keeps_the_only_way_however_far_it_goes(clipped, direct):
    assert deliverable(clipped([(STRAIGHT, direct), *FAR_ROUND])) == 8


def test_clipping_keeps_the_road_of_a_site_that_is_off_the_main_network(clipped):
    instance = clipped([(STRAIGHT, PRIMARY), *far_track((1, 1), (1.1, 1))], SITES + "Isle,1.05,1.001,,1")
    assert next(node.lat for node in instance.nodes if node.id == "Isle") == 1
