"""Tests that tables hold the settings and columns of the field rules, and that format 1 stays as it was."""

import datetime
import json
import shutil

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import hybrid_relief as hr
from hybrid_relief.files import saving
from hybrid_relief.files.loading import load_changed
from hybrid_relief.files.tables.layout import ITEM_SHEETS, SHEETS
from hybrid_relief.files.template import example
from hybrid_relief.problem.what_if import WhatIf
from tests.cases import SAMPLES

FIELD = example("field")


def with_column(folder, table, heading, *cells):
    """Copy the stored CSV files of format 1 to the folder, and add a column to one of them."""
    shutil.copytree(SAMPLES / "tables-1", folder, dirs_exist_ok=True)
    file = folder / f"{table}.csv"
    lines = file.read_text("utf-8").splitlines()
    column = [heading, *cells, *[""] * len(lines)]
    file.write_text("".join(f"{line},{cell}\n" for line, cell in zip(lines, column, strict=False)), "utf-8")
    return folder


def with_settings(folder, *rows):
    with (folder / "settings.csv").open("a") as file:
        file.writelines(f"{row}\n" for row in rows)
    return folder


def from_tables(**changes):
    data = FIELD.to_dict() | changes
    return hr.from_tables(**data | {name: pd.DataFrame(data[name]) for name in SHEETS if name in data})


@pytest.mark.parametrize("form", ["case.json", "case.xlsx", "case"])
def test_no_field_is_lost(tmp_path, form):
    data = FIELD.to_dict() | {"day_end": "24:00", "assumptions": ["One.", "Two."]}
    data["roads"][0] |= {"name": "=7.0", "max_weight": 7.125, "assumed": ["max_weight"]}
    for instance in (FIELD, hr.Instance.from_dict(data)):
        hr.save(instance, tmp_path / form)
        assert hr.load(tmp_path / form) == instance


def test_a_plate_with_a_comma_or_a_quote_stays_whole():
    group = FIELD.to_dict()["fleet"][0] | {"count": 2, "ids": ["AB 1, white", 'the "old" one']}
    assert from_tables(fleet=[group]).fleet[0].ids == ("AB 1, white", 'the "old" one')


def test_dataframes_and_graphs_hold_every_field():
    assert from_tables() == FIELD
    data, graph = FIELD.to_dict(), nx.Graph()
    graph.add_nodes_from((node["id"], node) for node in data.pop("nodes"))
    graph.add_edges_from((road["from"], road["to"], road) for road in data.pop("roads"))
    built = hr.from_graph(graph, **data)
    assert (built.nodes, built.day_end) == (FIELD.nodes, "17:30")
    assert {(road.name, road.min_convoy, road.max_weight) for road in built.roads} == {
        (road.name, road.min_convoy, road.max_weight) for road in FIELD.roads
    }


@pytest.mark.parametrize(
    ("value", "number_format", "expected"),
    [
        (datetime.time(17, 45), "h:mm AM/PM", "17:45"),
        (datetime.timedelta(hours=17, minutes=45), "[h]:mm", "17:45"),
        (0.739583333, "hh:mm:ss", "17:45"),
        (0.739583333, "General", "17:45"),
        (1, "h:mm", "24:00"),
        (1, "[h]:mm:ss", "24:00"),
        (0, "h:mm", "00:00"),
        (18, "General", "18:00"),
    ],
)
def test_a_spreadsheets_time_cell_is_read(tmp_path, value, number_format, expected):
    hr.save(FIELD, tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    [cell] = [row[1] for row in book["settings"].rows if row[0].value == "day_end"]
    cell.value, cell.number_format = value, number_format
    book.save(tmp_path / "case.xlsx")
    assert hr.load(tmp_path / "case.xlsx").day_end == expected


@pytest.mark.parametrize("typed", ["18:00:00", "6:00:00 PM", "6 p.m.", "18h", "18 h 00", datetime.time(18)])
def test_a_typed_time_is_read(typed):
    assert from_tables(day_end=typed).day_end == "18:00"


@pytest.mark.parametrize("typed", [17.3, "17:75", "25:00", "13 pm", "dusk", 1, datetime.date(2027, 1, 31)])
def test_an_unclear_time_is_refused_with_its_cell(typed):
    with pytest.raises(hr.InputError, match=r"column B \(day_end\): .* is not a time of day") as caught:
        from_tables(day_end=typed)
    assert len(caught.value.problems) == 1


def test_one_row_or_one_option_puts_old_tables_under_field_rules(tmp_path):
    with_column(tmp_path, "roads", "Max weight (t)", "7.5")
    by_option, _ = load_changed(tmp_path, WhatIf(rules="field"))
    by_row = hr.load(with_settings(tmp_path, "Rules,Field"))
    assert by_option == by_row
    assert (by_row.format, by_row.rules, by_row.roads[0].max_weight) == (2, "field", 7.5)


@pytest.mark.parametrize(
    ("table", "heading", "words"),
    [
        ("roads", "min_convoi", "Did you mean 'min_convoy'?"),
        ("vehicle_types", "weight (stone)", "cannot be converted. Convert to t."),
        ("nodes", "hub", "'3' is neither yes nor no"),
    ],
)
def test_a_bad_column_is_refused(tmp_path, table, heading, words):
    with pytest.raises(hr.InputError) as caught:
        hr.load(with_settings(with_column(tmp_path, table, heading, "3"), "rules,field"))
    assert words in str(caught.value)


def test_none_under_overnight_is_not_taken_for_yes(tmp_path):
    with pytest.raises(hr.InputError, match="'none' is neither yes nor no"):
        hr.load(with_settings(with_column(tmp_path, "nodes", "overnight", "none"), "rules,field"))


def test_ticking_only_the_safe_places_gives_a_warning(tmp_path):
    with pytest.warns(hr.InputWarning, match="an empty cell means yes"):
        hr.load(with_settings(with_column(tmp_path, "nodes", "overnight", "x"), "rules,field"))


def test_the_papers_rules_refuse_a_field_column_that_has_an_effect(tmp_path):
    with pytest.raises(hr.InputError, match=r"row 3, column J \(max_weight\): means nothing under the paper"):
        hr.load(with_column(tmp_path, "roads", "max_weight", "", "7.5"))


@pytest.mark.filterwarnings("error")
def test_notes_in_tables_of_format_1_stay_notes(tmp_path):
    released = hr.load(SAMPLES / "tables-1")
    assert hr.load(with_column(tmp_path, "roads", "name", "Coast Road")) == released
    assert hr.load(with_column(tmp_path, "vehicle_types", "weights", "3")) == released
    assert hr.load(with_settings(tmp_path, "date start,Monday")) == released
    with pytest.warns(hr.InputWarning, match="column 'hub': is ignored under the paper's rules"):
        assert hr.load(with_column(tmp_path, "nodes", "hub", "North")) == released


def test_a_paper_instance_is_written_with_the_columns_of_format_1(tmp_path):
    hr.save(hr.load(SAMPLES / "tables-1"), tmp_path)
    for table in SHEETS.keys() - ITEM_SHEETS:
        assert (tmp_path / f"{table}.csv").read_bytes() == (SAMPLES / f"tables-1/{table}.csv").read_bytes()
    settings = [pd.read_csv(folder / "settings.csv").setting for folder in (tmp_path, SAMPLES / "tables-1")]
    assert list(settings[0]) == list(settings[1])


def test_json_that_could_not_be_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "MAX_BYTES", 100)
    with pytest.raises(hr.InputError, match="would be past the limit"):
        hr.save(FIELD, tmp_path / "case.json")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("sample", ["instance-2.json", "tables-2.xlsx", "tables-2"])
def test_stored_files_of_format_2_open_whole(sample):
    assert hr.load(SAMPLES / sample).to_dict() == json.loads((SAMPLES / "instance-2.json").read_text())
