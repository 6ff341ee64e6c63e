"""Tests of an import under field rules, and of what an import under the paper's says of their columns."""

from functools import partial

import pytest

import hybrid_relief as hr
from hybrid_relief.importing.roads import junctions
from hybrid_relief.problem import limits
from tests.importing.maps import BEND, FLEET, KM, SITES, STRAIGHT, in_pieces
from tests.importing.outcomes import deliverable

HOURS = {"day_start": "6:30", "day_end": "5:30 pm"}
TOWNS = "name,supply,demand,hub,overnight\nStore,10,,,\nYard,,,yes,\nCamp,,8,,{}\nFarm,,1,,\n"
PAIRS = "from,to,length\nStore,Yard,5\nYard,Ford,5\nFord,Camp,5\nCamp,Farm,5\n"


@pytest.fixture
def field(imported):
    return partial(imported, rules="field")


def tagged(*tags):
    """Return the straight road in as many pieces as there are sets of attributes."""
    return [(line, each) for (line, _), each in zip(in_pieces(len(tags)), tags, strict=True)]


def test_what_the_lists_give_is_kept_and_the_rest_is_assumed_and_explained(field):
    fleet = "type,depot,count,capacity,Gross weight (kg),stop_minutes,handling_minutes\n"
    fleet += "lorry,Store,1,5,7500,0,2\nvan,Store,2,1,,,\n"
    roads = "from,to,length,name,min_convoy,max_weight\nStore,Camp,9,Mill Lane,2,12\n"
    instance = field(roads, fleet=fleet, **HOURS)
    [road], (lorry, van), new = (
        instance.roads,
        instance.vehicle_types,
        {"weight", "stop_minutes", "handling_minutes"},
    )
    assert (instance.format, instance.day_start, instance.day_end) == (3, "06:30", "17:30")
    assert (road.name, road.min_convoy, road.max_weight) == ("Mill Lane", 2, 12)
    assert (lorry.weight, lorry.stop_minutes, lorry.handling_minutes) == (7.5, 0, 2)
    assert (van.weight, van.stop_minutes, van.handling_minutes) == (3.5, 15, 6)
    assert (new & set(lorry.assumed), new & set(van.assumed)) == (set(), new)
    for words in ("15 minutes", "6 minutes for each tonne", "gross weight of 2 t plus", "spend a night"):
        assert words in " ".join(instance.assumptions)


def test_assumed_values_follow_the_aid_unit(field):
    [in_kg] = field([(STRAIGHT, {})], fleet=FLEET.replace(",5", ",2000"), aid_unit="kg").vehicle_types
    [in_pallets] = field([(STRAIGHT, {})], aid_unit="pallets").vehicle_types
    assert [(kind.weight, kind.handling_minutes) for kind in (in_kg, in_pallets)] == [(5, 0.006), (0, 12)]
    with pytest.raises(hr.InputError, match=r"type truck: roads have weight limits.* Add a column weight"):
        field([(STRAIGHT, {"maxweight": "7.5"})], aid_unit="pallets")


@pytest.mark.parametrize(
    ("tags", "tonnes"),
    [
        ({"maxweight": 12}, 12),
        ({"maxweight": "12,5 t"}, 12.5),
        ({"maxweight": "12,500 kg"}, 12.5),
        ({"maxweight": "20 st"}, 18.144),
        ({"maxweight": "['30', '12']"}, 12),
        ({"maxweight": "30", "maxweightrating": "12"}, 12),
        ({"maxweight": "none"}, None),
    ],
)
def test_a_maps_weight_limit_is_read(field, tags, tonnes):
    assert field([(STRAIGHT, tags)]).roads[0].max_weight == tonnes


def test_a_convoy_of_part_vehicles_is_an_error(field):
    with pytest.raises(hr.InputError, match=r"\(min_convoy\): 1.5 is not"):
        field("from,to,length,min_convoy\nStore,Camp,9,1.5\n")


def test_only_pieces_with_the_same_name_and_limits_are_joined(field):
    street = {"name": "Mill Lane", "ref": "N6"}
    pieces = tagged(street, street, street | {"maxweight": 12}, street | {"min_convoy": 2}, {"ref": "N6;N7"})
    roads = field(pieces).roads
    assert [(road.name, road.max_weight, road.min_convoy, round(road.length / KM)) for road in roads] == [
        ("Mill Lane (N6)", None, 1, 4),
        ("Mill Lane (N6)", 12, 1, 2),
        ("Mill Lane (N6)", None, 2, 2),
        ("N6 / N7", None, 1, 2),
    ]


def test_a_line_that_is_drawn_twice_keeps_its_limit(field):
    [road] = field([(STRAIGHT, {}), (STRAIGHT[::-1], {"maxweight": 12})]).roads
    assert road.max_weight == 12


@pytest.mark.parametrize("limit", [{"maxweight": 3.5}, {"min_convoy": 2}])
def test_corridors_keep_the_way_round_a_limit(field, limit):
    far = [[0, 0], [0.05, -0.1], [0.1, 0]]
    fleet = FLEET + "van,Store,1,1\n"
    instance = field([(STRAIGHT, limit), (BEND, {}), (far, {})], fleet=fleet, corridors=True)
    assert [round(road.length / KM) for road in instance.roads] == [10, 14]


@pytest.mark.parametrize(
    ("mark", "option", "safe"),
    [
        ("", None, {"Store", "Yard", "Camp", "Farm", "Ford"}),
        ("yes", None, {"Store", "Yard", "Camp"}),
        ("no", None, {"Store", "Yard", "Farm"}),
        ("", "stores", {"Store", "Yard"}),
        ("no", "anywhere", {"Store", "Yard", "Farm", "Ford"}),
    ],
)
def test_stores_are_safe_at_night_and_other_places_as_the_user_implies(field, mark, option, safe):
    nodes = field(PAIRS, TOWNS.format(mark), overnight=option, **HOURS).nodes
    assert {node.id for node in nodes if node.overnight} == safe
    assert {node.id for node in nodes if "overnight" not in node.assumed} == ({"Camp"} if mark else set())
    assert [node.id for node in nodes if node.hub] == ["Yard"]


def test_a_store_that_is_marked_unsafe_stays_so(field):
    sites = TOWNS.format("").replace("Yard,,,yes,", "Yard,5,,,no")
    assert [node.id for node in field(PAIRS, sites, **HOURS).nodes if not node.overnight] == ["Yard", "Ford"]


def test_a_safe_place_on_a_dead_end_is_kept(field):
    sites = "name,lon,lat,supply,demand,overnight\nStore,0,0,10,,\nCamp,0.1,0,,8,\nPost,0.05,0.05,,,yes\n"
    instance = field([(STRAIGHT, {}), ([[0.05, 0], [0.05, 0.05]], {})], sites, **HOURS)
    assert (len(instance.roads), {node.id for node in instance.nodes if node.overnight}) == (
        3,
        {"Store", "Post"},
    )


def test_no_road_is_longer_than_a_driving_day(field):
    day = {"day_start": "08:00", "day_end": "10:00"}
    on_map = field(in_pieces(20, speed=4, assault=0.01), **day)
    assert [60 * road.length / road.speed for road in on_map.roads] == pytest.approx([27.8] * 6, abs=0.01)
    assert (sum(road.assault for road in on_map.roads), deliverable(on_map)) == pytest.approx((0.2, 8))
    pairs = field("from,to,length,speed\nStore,Camp,12,4\nStore,Farm,7,4\n", **day)
    assert [road.length for road in pairs.roads] == [2] * 6 + [7]
    assert (pairs.nodes[5].name, pairs.nodes[5].lon) == ("Km 6 from Store to Camp", 0.05)


def test_the_amount_is_all_that_stock_need_and_reach_allow(field):
    sites, fleet = "name,supply,demand\nStore,100,\nCamp,,60\nIsle,,30\n", FLEET.replace(",2,", ",1,")
    roads = "from,to,length,max_weight\nStore,Camp,9,\nCamp,Isle,9,{}\n"
    assert deliverable(field(roads.format(""), sites, fleet)) == 90
    with pytest.warns(hr.InputWarning, match="Isle"):
        assert deliverable(field(roads.format(5), sites, fleet)) == 60


def test_a_large_map_is_not_cut_to_corridors_and_one_past_the_limits_is_refused(field, imported, monkeypatch):
    monkeypatch.setitem(limits.MOST_ROWS["paper"], "nodes", 2)
    roads = [([[0, 0], [0.05, bend / 100], [0.1, 0]], {}) for bend in range(4)]
    assert (len(field(roads).roads), len(imported(roads, rules="paper").roads)) == (4, 1)
    monkeypatch.setitem(limits.MOST_ROWS["field"], "roads", 3)
    with pytest.raises(hr.InputError, match=r"has 4 roads, past the limit of 3. Clip the map"):
        field(roads)


def test_too_many_sites_are_refused_before_the_slow_steps(field, monkeypatch):
    monkeypatch.setattr(limits, "MOST_PLACES", 1)
    monkeypatch.delattr(junctions, "split_at_junctions")
    with pytest.raises(hr.InputError, match="2 sites, stores and hubs are past the limit of 1"):
        field([(STRAIGHT, {})])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rules": "feild"}, "Did you mean 'field'"),
        ({"rules": "paper", **HOURS}, "the paper's rules have no driving hours. Leave out --rules paper"),
        ({"rules": "field", "day_end": "17:00"}, "day_end: needs day_start"),
        ({"rules": "field", "overnight": "stores"}, "overnight: needs day_start and day_end"),
        ({"rules": "field", "overnight": "store", **HOURS}, "Did you mean 'stores'"),
        ({"rules": "field", **HOURS, "day_end": "dusk"}, "day_end: 'dusk' is not a time of day"),
    ],
)
def test_a_bad_option_is_refused(imported, options, words):
    with pytest.raises(hr.InputError, match=words):
        imported([(STRAIGHT, {})], **options)


def test_the_papers_rules_name_the_columns_that_they_ignore(imported):
    sites = "name,lon,lat,supply,demand,Hub\nStore,0,0,10,,perhaps\nCamp,0.1,0,,8,\n"
    fleet = "type,depot,count,capacity,weight,stop_minutes\ntruck,store,2,5,9,10\n"
    with pytest.warns(hr.InputWarning, match="ignored under the paper's rules. Use --rules field") as caught:
        instance = imported(tagged({"min_convoy": 3}, {}), sites, fleet, rules="paper")
    plain = imported(in_pieces(2), rules="paper")
    assert instance.model_copy(update={"assumptions": plain.assumptions}) == plain
    assert "sites.csv: columns not used: Hub." in instance.assumptions
    for words in ("column 'min_convoy'", "column 'Hub'", "column 'stop_minutes'"):
        assert words in " ".join(str(warning.message) for warning in caught)


def test_a_misspelt_column_is_a_question(field):
    with pytest.raises(hr.QuestionsError, match="--column overnight=overnigt"):
        field([(STRAIGHT, {})], SITES.replace("demand", "demand,overnigt").replace(",8", ",8,no"))


def test_the_command_advises_field_rules_for_a_small_fleet(run, tmp_path):
    files = {"roads": "from,to,length\nStore,Camp,9\n", "sites": SITES, "fleet": FLEET.replace(",2,", ",1,")}
    for role, text in files.items():
        (tmp_path / f"{role}.csv").write_text(text)
    command = ["import", *(f"--{role}={role}.csv" for role in files), "--out=case.json"]
    assert "The fleet holds 5 of the 8 t to deliver" in run(*command, "--rules=paper").stderr
    done = run(*command, "--day-start=6h", "--day-end=18h", "--overnight=stores")
    instance = hr.load(tmp_path / "case.json")
    assert "fleet holds" not in done.stderr
    assert (deliverable(instance), instance.day_end, instance.nodes[1].overnight) == (8, "18:00", False)


def test_no_bays_are_assumed_where_a_convoy_must_come_from_several_depots(imported):
    roads = "from,to,length,min_convoy\nStore,Base,5,1\nStore,Camp,9,2\n"
    sites, fleet = (
        "name,supply,demand\nStore,9,\nBase,,\nCamp,,8\n",
        "type,capacity,count,depot\nlorry,9,1,Store\n",
    )
    apart, together = (imported(roads, sites, f"{fleet}van,1,1,{depot}\n") for depot in ("Base", "Store"))
    assert (apart.needs_dispatching, together.needs_dispatching) == (False, True)
