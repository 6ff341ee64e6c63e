"""Routing benchmarks in the VRPLIB format as instances."""

import warnings

import pytest

import hybrid_relief as hr
from hybrid_relief.cli.app import app
from hybrid_relief.files.vrp import best_known
from tests.cases import SAMPLES

MIXED = SAMPLES / "mixed-fleet.vrp"
POINTS = "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 2\n"
LINE = (
    f"NAME : line\nTYPE : CVRP\nDIMENSION : 3\nCAPACITY : 9\n{POINTS}"
    "DEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\nEOF\n"
)


@pytest.fixture
def write(tmp_path):
    def write(text=LINE, name="line.vrp"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write


def explicit(layout, numbers):
    head = f"EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\n"
    return LINE.replace(POINTS, f"{head}EDGE_WEIGHT_SECTION\n{numbers}\n")


def lengths(instance):
    return {road.id + ">" * road.oneway: road.length for road in instance.roads}


def test_a_file_becomes_a_field_instance_with_a_vehicle_for_each_customer(write):
    instance = hr.load(write())
    assert (instance.name, instance.rules, instance.deliver) == ("line", "field", 9)
    assert [(n.id, n.supply, n.demand) for n in instance.nodes] == [("0", 9, 0), ("1", 0, 4), ("2", 0, 5)]
    assert [(group.depot, group.count) for group in instance.fleet] == [("0", 2)]
    assert "may be split" in instance.description


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (LINE, {"0-1": 1, "0-2": 3, "1-2": 1}),
        (LINE.replace("EUC", "CEIL"), {"0-1": 2, "0-2": 3, "1-2": 2}),
        (LINE.replace("EUC", "EXACT"), {"0-1": 1.414, "0-2": 2.828, "1-2": 1.414}),
        (LINE.replace("2 1 1", "2 0 2.5"), {"0-1": 3, "0-2": 3, "1-2": 2}),
        (LINE.replace("2 1 1", "2 2 2"), {"0-1": 3, "0-2": 3, "1-2": 1e-6}),
        (explicit("LOWER_ROW", "1.5 2\n3"), {"0-1": 1.5, "0-2": 2, "1-2": 3}),
        (explicit("FULL_MATRIX", "0 1 2\n1 0 3\n2 4 0"), {"0-1": 1, "0-2": 2, "1-2>": 3, "2-1>": 4}),
        (explicit("FULL_MATRIX", "0 1 2 1 0 3 2 3 0"), {"0-1": 1, "0-2": 2, "1-2": 3}),
    ],
)
def test_distances_follow_the_files_convention(write, text, expected):
    assert lengths(hr.load(write(text))) == expected


def test_rounding_can_make_a_way_round_cheaper_than_the_published_route(write):
    costs = [hr.plan_from_routes(write(), [[1, 2]], paths=kind).criteria["cost"] for kind in ("direct", "km")]
    assert costs == [5, 4]


def test_a_mixed_fleet_is_costed_in_thousandths():
    plan = hr.plan_from_routes(MIXED, [[3], [], [1, 2]], vehicles=["type1", "type1", "type2"], paths="direct")
    assert hr.check(MIXED, plan).criteria["cost"] == pytest.approx(2 * 10_000 + 3 * (1414 + 1414 + 2828))


def test_a_fixed_cost_is_kept_with_a_warning(write):
    text = MIXED.read_text().replace("DEPOT_", "VEHICLES_FIXED_COST_SECTION\n1 7\n2 7\n3 9\nDEPOT_")
    with pytest.warns(hr.InputWarning, match="several trips"):
        instance = hr.load(write(text))
    kinds = [(kind.capacity, kind.cost_per_km, kind.cost_fixed) for kind in instance.vehicle_types]
    assert kinds == [(4, 2000, 7000), (10, 3000, 9000)]


def test_windows_and_release_times_become_dated_needs_and_lots(write):
    sections = "TIME_WINDOW_SECTION\n1 2 99\n2 5 20\n3 0 50\nRELEASE_TIME_SECTION\n1 0\n2 0\n3 30\n"
    text = LINE.replace("CVRP", "MTVRPTWR\nVEHICLES : 1\nSERVICE_TIME : 10")
    path = write(text.replace("DEPOT_", f"{sections}VEHICLES_RELOAD_DEPOT_SECTION\n1 1\nDEPOT_"))
    write("Route #1: 1 0 2\nCost: 84\n", "line.sol")
    with warnings.catch_warnings(action="error"):
        instance = hr.load(path)
        assert best_known(path) == {"cost": 8.4}
    assert lengths(instance) == {"0-1": 1.4, "0-2": 2.8, "1-2": 1.4}
    assert [node.stop_minutes for node in instance.nodes] == [0, 10, 10]
    lots = {lot.item: (lot.amount, lot.available_from) for lot in instance.stock}
    needs = [(need.node, lots[need.item], need.earliest, need.due) for need in instance.needs]
    assert needs == [("1", (4, 2), 5, 30), ("2", (5, 30), 0, 60)]
    with pytest.raises(hr.InputError, match="routes do not say what to load or when to wait"):
        hr.plan_from_routes(instance, [[1, 0, 2]])


def test_a_file_as_windows_saves_it_gives_the_same_instance(write):
    saved = "\ufeff" + LINE.replace(" ", "\t").replace("\n", "\t\r\n")
    assert hr.load(write(saved, "OTHER.VRP")) == hr.load(write())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\n2 0 7\n3 0 7\nDEPOT_", "depot at 9, .* node 3 .* until 9.8"),
        ("DEPOT_", "TIME_WINDOW_SECTION\n1 0 9\n2 3 2\n3 0 1\nDEPOT_", "ends before it starts at node 2"),
        ("DEPOT_", "TIME_WINDOW_SECTION\n1 9\n2 3\n3 1\nDEPOT_", "TIME_WINDOW must hold 3 by 2 numbers"),
        ("DEPOT_", "SERVICE_TIME_SECTION\n1 1\n2 1\n3 1\nDEPOT_", "gives the depot a time"),
        ("CAPACITY", "SERVICE_TIME : long\nCAPACITY", "SERVICE_TIME must hold 3 numbers"),
        ("DEPOT_", "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 3\nDEPOT_", "names another node"),
        ("CAPACITY", "DISTANCE : 50\nCAPACITY", "DISTANCE is not supported"),
        ("CVRP", "OVRP", "TYPE OVRP is not supported"),
        ("EUC_2D", "GEO", "EDGE_WEIGHT_TYPE GEO is not supported"),
        ("1\n-1", "1\n2\n-1", "Give a single depot"),
        ("1\n-1", "one", "is not valid VRPLIB"),
        ("2 4\n", "2 0\n", "gives node 2 a demand of 0"),
        ("2 4\n", "2 4.5\n", "gives node 2 a demand of 4.5"),
        ("2 4\n", "2 four\n", "DEMAND must hold 3 numbers"),
        ("2 4\n3 5", "3 5\n2 4", "line 12: starts with '3' where row 2 of DEMAND_SECTION is due"),
        ("3 2 2", "3 2", "NODE_COORD must hold 3 by 2 numbers"),
        ("3 2 2", "3 2 nan", "NODE_COORD must hold 3 by 2 numbers"),
        ("CAPACITY : 9", "CAPACITY : 9\nCAPACITY : 5", "line 5: CAPACITY is given twice"),
        ("CAPACITY : 9\n", "", "CAPACITY is missing"),
        ("DEPOT_SECTION\n1\n-1\nEOF\n", "", "DEPOT_SECTION is missing"),
        ("DIMENSION : 3", "DIMENSION : 633", "200,028 roads .* at most 632 nodes"),
        ("CAPACITY", "VEHICLES : 9999999999\nCAPACITY", "VEHICLES is not a whole number from 1 to 20,000"),
        (LINE, "", "DIMENSION is missing"),
        (LINE, "some words", "is not valid VRPLIB"),
        (LINE, explicit("UPPER_ROW", "1 2 3"), "FULL_MATRIX or LOWER_ROW"),
        (LINE, explicit("LOWER_ROW", "1"), "EDGE_WEIGHT must hold 3 by 3 numbers"),
    ],
)
def test_what_cannot_be_read_faithfully_is_refused(write, old, new, cause):
    with pytest.raises(hr.InputError, match=rf"line\.vrp.*{cause}"):
        hr.load(write(LINE.replace(old, new)))


def test_the_best_known_cost_is_that_of_the_solution_beside_the_file(write):
    assert best_known(write()) == best_known("haiti") == {}
    write("Route #1:\t1\t2\r\nCost\t5\r\n", "line.sol")
    with warnings.catch_warnings(action="error"):
        assert best_known(write()) == {"cost": 5}
    assert best_known(write("{}", "line.json")) == {}


def test_a_solution_with_other_rounding_is_not_used(write):
    write("Route #1: 1 2\nCost 5.66\n", "line.sol")
    with pytest.warns(hr.InputWarning, match=r"states a cost of 5\.66, but its routes cost 5, so"):
        assert best_known(write()) == {}


@pytest.mark.parametrize(
    "text", ["Route #1: 1 2", "Cost nan", "Route #1: 1 x\nCost 5", "Route #1: 7\nCost 5"]
)
def test_a_damaged_solution_is_refused(write, text):
    write(text, "line.sol")
    with pytest.raises(hr.InputError, match=r"line\.sol: (states no cost|has a route)"):
        best_known(write())


@pytest.mark.usefixtures("kept_model_process", "brief_models")
def test_solve_prints_the_best_known_cost_beside_its_own(write, tmp_path, capsys):
    write("Cost 5", "line.sol")
    options = ["--objective", "cost", "--iterations", "200", "--out", str(tmp_path / "out")]
    app(["solve", str(write()), *options], standalone_mode=False)
    assert "Cost 4; the published best known, with no split deliveries, is 5." in capsys.readouterr().err
