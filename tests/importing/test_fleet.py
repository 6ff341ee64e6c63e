"""The fleet list and the vehicle register: types, plates, questions, and what is assumed."""

import pytest

import hybrid_relief as hr
from tests.importing.outcomes import asked, offered, report

ROADS = "from,to,length\nStore,Camp,40\n"
SITES = "name,supply,demand\nStore,100,\nCamp,,60\n"
HEAD = "type,depot,count,capacity"


@pytest.fixture
def fleet(imported):
    def fleet(text, **options):
        """Import a fleet list, given with " / " between its rows."""
        return imported(ROADS, SITES, text.replace(" / ", "\n"), **options)

    return fleet


def figures(instance, field):
    return {kind.id: getattr(kind, field) for kind in instance.vehicle_types}


def vehicles(instance):
    return [(group.type, group.count, group.ids) for group in instance.fleet]


@pytest.mark.parametrize("heading", ["Plate", "Reg. No", "License plate", "Call sign", "Matrícula"])
def test_a_register_has_one_vehicle_in_each_row(fleet, heading):
    rows = "HT-101,lorry,Store,10 / HT-102,Lorry,Store,10 / 007,lorry,Store,8 / n/a,van,Store,1 / Total,,,29"
    instance = fleet(f"{heading},Vehicle type,Base,Capacity (MT) / {rows}")
    assert vehicles(instance) == [
        ("lorry 10 t", 1, ("HT-101",)),
        ("lorry 10 t", 1, ("HT-102",)),
        ("lorry 8 t", 1, ("007",)),
        ("van", 1, None),
    ]
    assert figures(instance, "capacity") == {"lorry 10 t": 10, "lorry 8 t": 8, "van": 1}


def test_a_register_needs_no_types(fleet):
    instance = fleet("plate,depot,capacity / A,Store,10 / B,Store,2.5 / C,Store,10")
    assert [group.type for group in instance.fleet] == ["vehicle 10 t", "vehicle 2.5 t", "vehicle 10 t"]


def test_a_register_whose_plates_stand_under_type(fleet):
    plates = [f"HT-{number}" for number in range(101, 126)]
    with pytest.raises(hr.InputError, match="--column plate="):
        fleet(text := " / ".join([HEAD, *(f"{plate},Store,1,10" for plate in plates)]))
    instance = fleet(text, columns={"plate": "type"})
    assert vehicles(instance) == [("vehicle", 1, (plate,)) for plate in plates]


def test_a_figure_need_be_given_once_for_a_type_and_another_makes_another_type(fleet):
    rows = "lorry,Store,1,10,50, / lorry,Camp,1,,,18 / lorry,Store,1,10,70, / lorry,Store,1,20,,"
    instance = fleet(f"{HEAD},speed,weight / {rows}")
    assert figures(instance, "speed") == {"lorry 10 t": 50, "lorry 10 t (2)": 70, "lorry 20 t": 60}
    assert figures(instance, "weight") == {"lorry 10 t": 18, "lorry 10 t (2)": 17, "lorry 20 t": 32}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("plate,depot,capacity / HT-1,Store,5 / ht-1,Store,8", r"row 3, column A .* 'ht-1' is in row 2 too"),
        (f"{HEAD},plate / lorry,Store,3,5,HT-1", "row 2, column C .* is above 1, beside a plate"),
        (f"{HEAD} / a,Store,1,5 / a,Store,1,8 / a,Camp,1,", "row 4, column D .* is missing"),
        (" / ".join([HEAD, *(f"a,Store,2,{size}" for size in range(1, 30))]), "limit of 20 vehicle types"),
        (f"{HEAD},plate / lorry,Store,0,5,HT-1", "has no vehicles"),
    ],
)
def test_a_bad_fleet_is_refused(fleet, text, words):
    with pytest.raises(hr.InputError, match=words):
        fleet(text)


def test_a_list_with_no_count_and_no_plates_is_asked_about(fleet):
    text = "warehouse,truck_type,max_routes,weight_cap (kg),fuel / Store,5T,9,3500,0.17"
    [question] = asked(fleet, text)
    assert offered(question) == ["--accept one vehicle for each row", "--column count=max_routes"]
    assert [fleet(text, answers=[answer]).fleet[0].count for answer in question.answers] == [1, 9]


@pytest.mark.parametrize(
    ("kind", "mode", "cell"), [("Wagon", "Rail", "mode=Rail"), ("Boat trailer", "", "type=Boat trailer")]
)
def test_a_vehicle_whose_mode_is_in_doubt_is_asked_about(fleet, kind, mode, cell):
    text = f"{HEAD},speed,mode / water truck,Store,1,10,50,Road / {kind},Store,1,9,20,{mode}"
    [question] = asked(fleet, text)
    assert (offered(question)[0], question.rows) == (f"--without fleet:{cell}", (3,))
    kept = [fleet(text, answers=[answer]).vehicle_types[1:] for answer in question.answers]
    assert [[each.mode for each in types] for types in kept] == [[], ["road"], ["water"], ["air"]]


@pytest.mark.parametrize(
    ("cells", "unit", "field", "outcomes"),
    [
        (
            "15,8,",
            "t",
            "weight",
            {"--accept empty weight": 23, "--ignore fleet:weight": 24.5, "--means weight:8=TONNES": 30},
        ),
        (
            "15000,8,",
            "kg",
            "weight",
            {"--accept empty weight": 23, "--ignore fleet:weight": 24.5, "--means weight:8=TONNES": 30},
        ),
        (
            "10000,,",
            "t",
            "capacity",
            {
                "--unit capacity=kg": 10,
                "--accept capacity 10000 t": 10000,
                "--means capacity:10000=NUMBER": 30,
            },
        ),
        (
            "10,18000,",
            "t",
            "weight",
            {
                "--unit weight=kg": 18,
                "--accept weight 18000 t": 18000,
                "--ignore fleet:weight": 17,
                "--means weight:18000=TONNES": 30,
            },
        ),
        (
            "10,,600",
            "t",
            "speed",
            {"--accept speed 600 km/h": 600, "--ignore fleet:speed": 60, "--means speed:600=NUMBER": 30},
        ),
    ],
)
def test_a_figure_that_cannot_be_true_is_asked_about(fleet, cells, unit, field, outcomes):
    text = f"{HEAD},weight,speed / lorry,Store,2,{cells}"
    [question] = asked(fleet, text, aid_unit=unit)
    answered = (fleet(text, aid_unit=unit, answers=[answer.filled(30)]) for answer in question.answers)
    assert (
        dict(zip(offered(question), (figures(each, field)["lorry"] for each in answered), strict=True))
        == outcomes
    )


def test_capacities_in_tonnes_beside_aid_in_kg_are_one_question(fleet):
    text = f"{HEAD} / lorry,Store,2,10 / van,Store,1,2"
    [question] = asked(fleet, text, aid_unit="kg")
    assert (question.rows, question.seen) == ((2, 3), ("10", "2"))
    instance = fleet(text, aid_unit="kg", answers=question.answers[:1])
    assert figures(instance, "capacity") == {"lorry": 10000, "van": 2000}
    assert figures(fleet(text, aid_unit="pallets"), "capacity") == {"lorry": 10, "van": 2}


def test_an_empty_weight_is_one_in_every_row(fleet):
    instance = fleet(f"{HEAD},weight / lorry,Store,2,15,8 / pickup,Store,1,1,2", accept=["empty weight"])
    assert figures(instance, "weight") == {"lorry": 23, "pickup": 3}


@pytest.mark.parametrize(
    ("unit", "rows", "costs"),
    [
        ("t", ("10,", "2.5,", "40,"), [1, 0.5, 2]),
        ("kg", ("10000,", "2500,"), [1, 0.5]),
        ("pallets", ("32,", "8,"), [1, 0.5]),
        ("t", ("10,900", "2.5,", "0,"), [900, 450, 285]),
    ],
)
def test_an_assumed_cost_grows_with_a_vehicles_size(fleet, unit, rows, costs):
    lines = (f"type{number},Store,1,{row}" for number, row in enumerate(rows))
    instance = fleet(" / ".join([f"{HEAD},cost_per_km", *lines]), aid_unit=unit)
    assert list(figures(instance, "cost_per_km").values()) == costs
    assert "cost_per_km" in instance.vehicle_types[1].assumed
    assert "square root of its capacity" in report(instance) and "up to 60 km/h" in report(instance)


def test_a_pickup_gets_the_small_load(imported):
    roads, sites = ROADS + "Store,Farm,40\n", "name,supply,demand\nStore,11,\nCamp,,10\nFarm,,1\n"
    instance = imported(roads, sites, f"{HEAD}\nlorry,Store,2,10\npickup,Store,2,1\n")
    plan = hr.solve(instance, objective="cost", iterations=300, workers=1).plan
    assert {each.node: each.vehicle for each in plan.handlings if each.deliver} == {
        "Camp": "lorry-1",
        "Farm": "pickup-1",
    }
