"""Tests that a saved instance reads back unchanged, in every format."""

import csv
import errno

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybrid_relief as hr
from hybrid_relief.files import saving
from hybrid_relief.files.template import example
from tests.cases import BUNDLED, SAMPLES
from tests.items import random_instance

FORMS = ("case.json", "case.xlsx", "case")
AWKWARD = [
    "=SUM(A1)",
    "-1",
    "@x",
    "'=1",
    "'s-Bosch",
    " a ",
    "7.0",
    "007",
    "#N/A",
    "NA",
    'a,b;c\n"d',
    "_x0041_",
]
AWKWARD += ["\x1b[2J", "<r>a</r>", "http://a.b", "'", "id"]


def named(*names):
    """Return the example instance with an extra node and an assumption for each name."""
    data = example("paper").to_dict()
    data["nodes"] += [{"id": name, "name": name} for name in names]
    return hr.Instance.from_dict(data | {"name": names[0], "assumptions": list(names)})


def round_trip(instance, path):
    hr.save(instance, path)
    return hr.load(path)


@pytest.mark.parametrize("form", FORMS)
def test_nothing_is_lost(tmp_path, form):
    data = example("paper").to_dict() | {"budget": 0, "assumed": ["kit"]}
    shape = [[-1 / 3, index / 7000] for index in range(1500)]
    data["roads"][0] |= {"shape": shape, "assumed": ["speed", "assault"], "length": 0.1 + 0.2, "oneway": True}
    data["roads"][1] |= {"length": 1.125, "assault_min": 0}
    for instance in (*map(hr.load, (*BUNDLED, "floodplain")), hr.Instance.from_dict(data), named(*AWKWARD)):
        assert round_trip(instance, tmp_path / form) == instance


@pytest.mark.filterwarnings("ignore::hybrid_relief.InputWarning")
@pytest.mark.parametrize("form", FORMS)
def test_items_and_dates_are_kept_and_leave_nothing_behind(tmp_path, form):
    data = hr.load(SAMPLES / "instance-3.json").to_dict()
    for need, due in zip(data["needs"], ("2027-02-04 00:00", "2027-02-04 10:00:30", 46_420.5), strict=False):
        need |= {"due": due, "earliest": 0}
    for instance in (hr.Instance.from_dict(data), *map(random_instance, range(3)), example("paper")):
        assert round_trip(instance, tmp_path / form) == instance


def test_a_workbook_has_date_cells_and_the_template_offers_items(tmp_path):
    hr.save(hr.load(SAMPLES / "instance-3.json"), tmp_path / "case.xlsx")
    assert openpyxl.load_workbook(tmp_path / "case.xlsx")["needs"]["F2"].is_date
    hr.save(example("field"), tmp_path / "new.xlsx")
    assert {"items", "stock", "needs"} < set(openpyxl.load_workbook(tmp_path / "new.xlsx").sheetnames)


def test_a_users_own_list_of_needs_is_neither_read_nor_overwritten(tmp_path):
    (tmp_path / "needs.csv").write_text(own := "camp,item,tonnes\nHill,rice,3\n")
    assert round_trip(example("field"), tmp_path) == example("field")
    assert (tmp_path / "needs.csv").read_text() == own


@pytest.mark.parametrize(
    ("sheet", "old", "new", "error"),
    [
        ("needs", "2027-02-03", "03/02/2027", r"row 2, column F \(due\): '03/02/2027' is not a clear date"),
        ("nodes", "closes", "notes", "row 2, column closes: is missing beside opens"),
        ("stock", "rice", "rize", "'rize' is not an id in items. Did you mean 'rice'"),
        ("settings", "2027-02-01", "", "start: is missing"),
    ],
)
def test_an_error_in_the_tables_of_format_3_names_its_cell(tmp_path, sheet, old, new, error):
    hr.save(hr.load(SAMPLES / "instance-3.json"), tmp_path)
    file = tmp_path / f"{sheet}.csv"
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(hr.InputError, match=error):
        hr.load(tmp_path)


@pytest.mark.parametrize("sample", ["instance-3.json", "tables-3.xlsx", "tables-3"])
def test_stored_instances_of_format_3_open(sample):
    instance = hr.load(SAMPLES / sample)
    assert (instance.start, instance.days_off, instance.nodes[0].bays) == ("2027-02-01", ("friday",), 2)
    assert (instance.needs[0].due, instance.stock[1].available_from) == ("2027-02-03", "2027-02-02 10:00")
    assert (instance.items[0].unit, instance.vehicle_types[1].mode) == ("bag", "water")


def test_a_plan_for_floodplain_before_it_had_items_still_checks_and_reports(tmp_path):
    plan = SAMPLES / "plan-2-floodplain.json"
    assert hr.load("floodplain").items and hr.check("floodplain", plan).valid
    assert "180 t" in hr.write_report("floodplain", plan, tmp_path)[0].read_text("utf-8")


@settings(max_examples=20)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufffe\uffff"), min_size=1, max_size=5))
def test_any_name_reads_back(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("names")
    assert [round_trip(named(name), folder / form) for form in FORMS] == [named(name)] * 3


def test_a_formula_stays_text_and_assumed_values_are_shaded(tmp_path):
    data = named("=SUM(A1)").to_dict()
    data["roads"][0]["assumed"] = ["speed"]
    for form in FORMS:
        hr.save(hr.Instance.from_dict(data), tmp_path / form)
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    assert (book["nodes"]["A7"].value, book["nodes"]["A7"].data_type) == ("=SUM(A1)", "s")
    assert [book["roads"][cell].fill.patternType for cell in ("D2", "E2")] == [None, "solid"]
    assert (
        list(csv.reader((tmp_path / "case/nodes.csv").read_text("utf-8").splitlines()))[-1][0] == "'=SUM(A1)"
    )


@pytest.mark.parametrize("form", ["case.xlsx", "case"])
def test_a_failed_write_leaves_the_old_files_whole(tmp_path, monkeypatch, form):
    hr.save(example("paper"), tmp_path / form)
    before, write = sorted(tmp_path.rglob("*")), saving.write_csv_into

    def disk_full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left")

    def full_at_the_fleet(file, rows, encoding):
        (disk_full if rows[0][0].value == "type" else write)(file, rows, encoding)

    monkeypatch.setattr(saving, "write_csv_into", full_at_the_fleet)
    monkeypatch.setattr("pathlib.Path.write_bytes", disk_full)
    with pytest.raises(hr.InputError, match="No space left"):
        hr.save(hr.load("haiti"), tmp_path / form)
    assert (hr.load(tmp_path / form), sorted(tmp_path.rglob("*"))) == (example("paper"), before)


@pytest.mark.parametrize("sample", ["tables-1.xlsx", "tables-1"])
def test_stored_tables_of_format_1_open(sample):
    instance = hr.load(SAMPLES / sample)
    assert (instance.deliver, len(instance.roads), instance.nodes[2].name) == (60, 6, "Hill camp")
