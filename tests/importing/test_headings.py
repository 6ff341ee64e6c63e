"""The usual headings of the field rules' columns, in an import and in an instance's tables."""

import pytest

import hybrid_relief as hr
from hybrid_relief.files.template import example

ROADS = "from,to,length,{}\nStore,Camp,9,{}\n"


def tables_with(folder, sheet, field, heading):
    hr.save(example("field"), folder)
    file = folder / f"{sheet}.csv"
    file.write_text(file.read_text("utf-8").replace(f",{field}", f",{heading}", 1), "utf-8")
    return folder


@pytest.mark.parametrize(
    ("sheet", "field", "heading"),
    [
        ("roads", "min_convoy", "Convoy size"),
        ("roads", "max_weight", "Bridge limit (t)"),
        ("nodes", "overnight", "Safe at night?"),
        ("nodes", "hub", "Transit hub"),
        ("vehicle_types", "weight", "GVW"),
        ("vehicle_types", "stop_minutes", "Minutes per stop"),
    ],
)
def test_tables_lose_nothing_under_a_usual_heading(tmp_path, sheet, field, heading):
    folder = tables_with(tmp_path / "case", sheet, field, heading)
    assert heading in (folder / f"{sheet}.csv").read_text("utf-8")
    assert hr.load(folder) == example("field")


def test_a_yes_for_the_size_of_a_convoy_is_refused_with_the_remedy(imported):
    with pytest.raises(hr.InputError, match=r"row 2.*'yes' is not a number.* such as 2"):
        imported(ROADS.format("Convoy size", "yes"), rules="field")


@pytest.mark.parametrize("unit", ["t", "pallets"])
def test_an_escort_with_no_capacity_is_imported_under_field_rules_alone(imported, unit):
    files = {"fleet": "type,depot,count,capacity\ntruck,Store,1,5\ncar,Store,1,0\n", "aid_unit": unit}
    assert imported(ROADS.format("min_convoy", 2), rules="field", **files).vehicle_types[1].capacity == 0
    with pytest.raises(hr.InputError, match=r"row 3.*--rules field for an escort"):
        imported(ROADS.format("note", ""), rules="paper", **files)


@pytest.mark.parametrize("heading", ["Road", "Road name", "Nom de la route"])
def test_a_column_called_road_names_the_road_and_leaves_its_id(imported, heading):
    (road,) = imported(ROADS.format(heading, "R645"), rules="field").roads
    assert (road.id, road.name) == ("r1", "R645")
