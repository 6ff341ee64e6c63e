"""Tests of the formats in which a map may come, and of the choice among its layers."""

import bz2
import gzip
import json
import warnings
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely

import hybrid_relief as hr
from hybrid_relief.importing.maps import unpacking
from hybrid_relief.importing.maps.features import clean_attributes
from tests.importing.maps import BEND, KM, STRAIGHT, kml, osm_text, placemark
from tests.importing.outcomes import asked, offered, report

NODES = {1: (0, 0, {}), 2: (0.1, 0, {})}
OSM = osm_text(NODES, [([1, 2], {"highway": "primary"})]).encode()
ENDS = [shapely.Point(0, 0), shapely.Point(0.1, 0)]


def write(path, geometries, encoding=None, layer=None, **columns):
    values = [np.array(column, dtype=object) for column in columns.values()]
    options = {
        "crs": "EPSG:4326",
        "geometry_type": geometries[0].geom_type,
        "layer": layer,
        "encoding": encoding,
    }
    pyogrio.raw.write(path, shapely.to_wkb(geometries), values, list(columns), **options)
    return path


def write_road(path, line=STRAIGHT, layer=None):
    return write(path, [shapely.LineString(line)], layer=layer, highway=["primary"])


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def units(instance):
    return [round(road.length / KM) for road in instance.roads if road.availability]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("roads.osm.bz2", bz2.compress(OSM)),
        ("ROADS.OSM.GZ", gzip.compress(OSM)),
        ("roads.kml", kml(("Roads", placemark("N1", "LineString", STRAIGHT))).encode()),
    ],
    ids=["bz2", "gz", "kml"],
)
def test_a_road_is_read_from_each_format(imported, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert units(imported(tmp_path / name)) == [10]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson"])
def test_a_path_may_hold_any_character_and_an_ending_any_case(imported, tmp_path, suffix):
    folder = tmp_path / "Urgent! 100% #2; طرق [a].zip"
    folder.mkdir()
    write_road(tmp_path / f"plain{suffix}")
    for file in list(tmp_path.glob("plain.*")):
        file.rename(folder / f"a!b;é{file.suffix.title()}")
    assert units(imported(folder / f"a!b;é{suffix.title()}")) == [10]


def test_an_archives_roads_are_found_among_its_other_maps(imported, tmp_path):
    write_road(tmp_path / "gis_osm_railways_free_1.shp")
    write_road(tmp_path / "gis_osm_roads_free_1.shp", BEND)
    files = {f"area/{file.name}": file.read_bytes() for file in tmp_path.glob("gis_*")}
    archive = zipped(tmp_path / "area.shp.zip", files | {"__MACOSX/._roads.shp": "", "roads.shp.xml": "<a/>"})
    assert units(imported(archive)) == [14]
    assert units(imported(archive, parts={"roads": "gis_osm_railways_free_1"})) == [10]


def test_a_layer_is_chosen_by_its_name(imported, tmp_path):
    path = write_road(write_road(tmp_path / "a.gpkg", layer="rivers"), BEND, layer="network")
    with warnings.catch_warnings(action="error"):
        assert units(imported(path)) == [14]
    write_road(path, layer="MainRoads")
    assert units(instance := imported(path)) == [10]
    assert "layer MainRoads was read, and not rivers, network." in report(instance)
    assert units(imported(path, parts={"roads": "Network"})) == [14]
    with pytest.raises(hr.InputError, match=r"has no layer 'netwrk'. Did you mean 'network'"):
        imported(path, parts={"roads": "netwrk"})


@pytest.mark.parametrize("names", [("network", "survey"), ("main_roads", "minor_roads")])
def test_layers_that_could_each_be_meant_are_asked_about(imported, tmp_path, names):
    path = write_road(write_road(tmp_path / "a.gpkg", layer=names[0]), BEND, layer=names[1])
    [question] = asked(imported, path)
    assert offered(question) == [f"--layer roads={name}" for name in (*names, "all")]
    assert [units(imported(path, answers=[each])) for each in question.answers] == [[10], [14], [10, 14]]


def test_layers_of_closures_are_asked_about_whatever_their_names(imported, tmp_path):
    path, south = tmp_path / "c.gpkg", [[0, 0], [0.05, -0.1], [0.1, 0]]
    for layer, place in {"closed_roads": (0.05, 0), "damaged_bridges": BEND[1], "survey": south[1]}.items():
        write(path, [shapely.Point(place)], layer=layer, status=["closed"])
    roads = [(line, {}) for line in (STRAIGHT, BEND, south)]
    [question] = asked(imported, roads, closures=path)
    left = [units(imported(roads, closures=path, answers=[each])) for each in question.answers]
    assert left == [[14, 22], [10, 22], [10, 14], []]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.osm", osm_text(NODES, [([1, 2, 99], {"highway": "primary"})]), "cut short"),
        (
            "a.kml",
            kml(("Roads", placemark("N1", "LineString", STRAIGHT) + "<NetworkLink/>")),
            "links to other",
        ),
    ],
    ids=range(2),
)
def test_a_map_that_may_lack_roads_says_so_in_the_report(imported, tmp_path, name, content, words):
    (tmp_path / name).write_text(content, "utf-8")
    assert words in " ".join(imported(tmp_path / name).assumptions)


def test_one_kmz_gives_the_roads_and_the_sites_of_all_its_folders(imported, tmp_path):
    table = "<description><![CDATA[<table><tr><td>demand</td><td>8</td></tr></table>]]></description>"
    square = [[0.099, -0.001], [0.101, -0.001], [0.101, 0.001], [0.099, 0.001], [0.099, -0.001]]
    text = kml(
        ("Rivers", placemark("Nile", "LineString", STRAIGHT)),
        ("Routes", placemark("N1", "LineString", BEND, speed=33)),
        ("Stores", placemark("Store", "Point", [[0, 0]], supply=10)),
        ("Camps", placemark("Camp", "Polygon", square, table)),
    )
    path = zipped(tmp_path / "area.KMZ", {"doc.kml": text})
    instance = imported(path, path)
    assert (units(instance), instance.roads[0].speed) == ([14], 33)
    assert [(node.id, node.supply, node.demand) for node in instance.nodes] == [
        ("Store", 10, 0),
        ("Camp", 0, 8),
    ]


@pytest.mark.parametrize(
    ("kind", "points"),
    [
        ("Point", [[0.05, 0]]),
        ("LineString", [[0.02, 0], [0.08, 0]]),
        ("Polygon", [[0.04, -0.01], [0.06, -0.01], [0.06, 0.01], [0.04, 0.01], [0.04, -0.01]]),
    ],
)
def test_closures_may_be_any_shape_in_kml(imported, tmp_path, kind, points):
    (tmp_path / "c.kml").write_text(kml(("Flood", placemark("Here", kind, points, status="closed"))))
    assert units(imported([(STRAIGHT, {}), (BEND, {})], closures=tmp_path / "c.kml")) == [14]


def test_an_incidents_time_stamp_is_its_date(imported, tmp_path):
    stamp = "<TimeStamp><when>2026-01-05T10:00:00Z</when></TimeStamp>"
    (tmp_path / "i.kml").write_text(kml(("Attacks", placemark("A", "Point", [[0.05, 0]], stamp))))
    assert "before 2026-01-05" in " ".join(
        imported([(STRAIGHT, {})], incidents=tmp_path / "i.kml").assumptions
    )


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("مخيم", "cp1256", "1256"),
        ("Табір", "cp1251", "windows-1251"),
        ("مخيم", "utf-8", "UTF-8"),
        ("Gaoré", "cp1252", None),
        ("Табір", "cp1251", 0xC9),
    ],
)
def test_a_shapefiles_text_is_decoded(imported, tmp_path, name, encoding, declared):
    assert imported([(STRAIGHT, {})], sites_shapefile(tmp_path, name, encoding, declared)).nodes[1].id == name


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("cp1256", None), ("utf-8", None), ("utf-8", "1252"), ("cp1256", "ANSI 1256"), ("cp1256", 0x7E)],
)
def test_a_shapefiles_text_is_shown_unless_it_declares_utf_8(imported, tmp_path, encoding, declared):
    with pytest.warns(hr.InputWarning, match=r"its text is read as in .* sites.cpg"):
        imported([(STRAIGHT, {})], sites_shapefile(tmp_path, "مخيم", encoding, declared))


def test_a_shapefile_that_wrongly_declares_utf_8_is_refused(imported, tmp_path):
    with pytest.raises(hr.InputError, match=r"not in the code page that it declares.*sites.cpg"):
        imported([(STRAIGHT, {})], sites_shapefile(tmp_path, "Ségou", "cp1252", "UTF-8"))


def sites_shapefile(folder, name, encoding, declared):
    """Write a shapefile whose code page is declared in a .cpg file (text), in its header (a code) or not."""
    path = write(folder / "sites.shp", ENDS, name=["Store", "@" * 20], supply=["10", ""], demand=["", "8"])
    table = bytearray(
        path.with_suffix(".dbf").read_bytes().replace(b"@" * 20, name.encode(encoding).ljust(20))
    )
    table[29] = declared if isinstance(declared, int) else 0
    path.with_suffix(".dbf").write_bytes(table)
    path.with_suffix(".cpg").unlink()
    if isinstance(declared, str):
        path.with_suffix(".cpg").write_text(declared)
    return path


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.osm.gz", gzip.compress(OSM)[:-20], "cannot be read"),
        ("a.osm.bz2", OSM, "cannot be read"),
        ("a.zip", OSM, "cannot be read"),
        ("a.gz", gzip.compress(OSM), "no file that is named as a map"),
        ("a.kml", OSM, "does not match its extension"),
        ("a.kml", b'<!DOCTYPE kml [<!ENTITY a "b">]><kml/>', "EntitiesForbidden"),
        (
            "a.kml",
            kml(("A", placemark("Here", "Point", [["x", 0]]))).encode(),
            "placemark 'Here': cannot be read .*'x'",
        ),
        ("a.pbf", OSM, "a.pbf: cannot be read as a map"),
        ("a.osm", b'<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "entities"),
        ("a.json", b'{"error": {"code": 400}}', "does not match its extension"),
        ("a.shp", b"", "a.shx is missing"),
        ("a.geojson.gz", gzip.compress(b"{"), r"a.geojson.gz, line 1"),
    ],
    ids=range(12),
)
def test_a_damaged_map_is_refused_by_name(imported, tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(hr.InputError, match=words):
        imported(tmp_path / name)


def test_the_size_limit_holds_for_what_is_unpacked(imported, tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_MB", 1)
    with pytest.raises(hr.InputError, match="past the limit of 1 MB"):
        imported(zipped(tmp_path / "a.zip", {"a.osm": OSM + b" " * 2**20}))


def test_a_feature_whose_type_is_misspelt_is_still_read(imported, tmp_path):
    whole = imported([(STRAIGHT, {}), (BEND, {})])
    path = tmp_path / "roads.geojson"
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    assert imported(path) == whole


def esri_json(line, wkid=4326):
    feature = {"attributes": {"status": "closed"}, "geometry": {"paths": [line]}}
    fields = [{"name": "status", "type": "esriFieldTypeString", "alias": "x" * 9000}]
    reference = {"spatialReference": {"wkid": wkid}, "geometryType": "esriGeometryPolyline"}
    return {"fields": fields, "features": [feature]} | reference


@pytest.mark.parametrize(("line", "wkid"), [(STRAIGHT, 4326), ([[0, 0], [11131.9, 0]], 102100)])
def test_esri_json_is_read(imported, tmp_path, line, wkid):
    (tmp_path / "c.json").write_text(json.dumps(esri_json(line, wkid), indent=1))
    assert units(imported([(STRAIGHT, {}), (BEND, {})], closures=tmp_path / "c.json")) == [14]


LINE = {"geometry": {"type": "LineString", "coordinates": STRAIGHT}, "properties": {}}
GEOJSON, EXCEEDED = {"type": "FeatureCollection", "features": [LINE]}, {"exceededTransferLimit": True}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.osm", OSM.decode().replace("</osm>", "<remark> runtime error: timed out </remark></osm>")),
        ("a.geojson", json.dumps(GEOJSON | EXCEEDED)),
        ("a.geojson", json.dumps(GEOJSON | {"properties": EXCEEDED})),
        ("a.json", json.dumps(esri_json(STRAIGHT) | EXCEEDED).replace("closed", "open")),
    ],
    ids=range(4),
)
def test_a_download_that_stopped_early_is_asked_about(imported, tmp_path, name, content):
    (tmp_path / name).write_text(content)
    [question] = asked(imported, tmp_path / name)
    instance = imported(tmp_path / name, answers=question.answers)
    assert (units(instance), "cut short" in report(instance)) == ([10], True)


def test_a_road_in_the_hole_of_a_kml_polygon_stays_open(imported, tmp_path):
    hole = "<coordinates>-0.01,-0.01 0.11,-0.01 0.11,0.01 -0.01,0.01 -0.01,-0.01</coordinates>"
    flood = placemark("Flood", "Polygon", [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]], status="closed")
    inner = f"<innerBoundaryIs><LinearRing>{hole}</LinearRing></innerBoundaryIs></Polygon>"
    (tmp_path / "c.kml").write_text(kml(("Floods", flood.replace("</Polygon>", inner))))
    assert units(imported([(STRAIGHT, {}), (BEND, {})], closures=tmp_path / "c.kml")) == [10]


def test_a_nested_kml_document_counts_as_a_folder_and_the_files_title_does_not(imported, tmp_path):
    document = "<Document><name>{}</name>{}</Document>".format
    closed, other = placemark("A", "LineString", STRAIGHT), placemark("B", "LineString", BEND)
    (tmp_path / "a.kml").write_text(f"<kml>{document('Closed', document('Closed', closed) + other)}</kml>")
    assert units(imported(tmp_path / "a.kml")) == [14]


def denied(**when):
    return {"access_type": "denied", "when": when or None, "between": None}


def over(dimension, value, unit):
    return [{"dimension": dimension, "comparison": "greater_than", "value": value, "unit": unit}]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([], ("Store", False, None)),
        ([denied(heading="forward", mode=None)], ("Camp", True, None)),
        ([denied(heading="backward")], ("Store", True, None)),
        ([denied(mode=["foot", "bicycle"])], ("Store", False, None)),
        (
            [denied(vehicle=over("weight", 7500, "kg")), denied(vehicle=over("weight", 9, "t"))],
            ("Store", False, 7.5),
        ),
        ([denied(vehicle=over("height", 14, "ft"))], ("Store", False, None)),
        ([denied(vehicle=over("height", 2.5, "m"))], None),
        ([denied()], None),
        ([denied(mode=["hgv"])], None),
        (
            [
                denied(mode=["motor_vehicle"]),
                {"access_type": "allowed", "when": {"mode": ["hgv"]}, "between": [0, 0.5]},
            ],
            None,
        ),
        ([{"access_type": "allowed", "when": {"recognized": ["as_private"]}}], None),
    ],
)
def test_overtures_access_rules_are_applied(imported, rules, expected):
    tags = {"subtype": "road", "class": "primary"}
    speeds = [{"max_speed": {"value": 20, "unit": "mph"}}]
    short = tags | {"names": {"primary": "Short"}, "access_restrictions": rules, "speed_limits": speeds}
    roads = [road for road in imported([(STRAIGHT, short), (BEND, tags)]).roads if road.name == "Short"]
    assert [(road.origin, road.oneway, road.max_weight) for road in roads] == [expected] * bool(expected)
    assert all(road.speed == 32.187 for road in roads)


def test_an_overture_rule_for_certain_hours_is_a_conditional_tag():
    record = clean_attributes({"access_restrictions": json.dumps([denied(during="Mo-Fr")]), "names": "N1"})
    assert record == {"access:conditional": "no @ (Mo-Fr)", "names": "N1"}
