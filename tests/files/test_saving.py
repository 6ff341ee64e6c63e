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
