"""Errors and warnings are records, which still serve as strings."""

import pickle
import warnings

import pytest

import hybrid_relief as hr
from hybrid_relief.files.import_log import ImportLog
from hybrid_relief.files.tables.reading import read_instance
from hybrid_relief.files.template import example


def saved_with(folder, sheet, old, new):
    hr.save(example("paper"), folder)
    path = folder / f"{sheet}.csv"
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize("length", [b"far", b"-1"])
def test_an_error_in_a_table_gives_its_file_row_and_column(tmp_path, length):
    path = saved_with(tmp_path, "roads", b",55,", b",%s," % length)
    with pytest.raises(hr.InputError) as caught:
        hr.load(tmp_path)
    [problem] = pickle.loads(pickle.dumps(caught.value)).problems
    assert (problem.file, problem.row, problem.column) == (str(path), 3, "length")
    assert problem == f"{path}, row 3, column D (length): {problem.text}"


def test_an_error_in_json_gives_its_list_row_and_field():
    data = example("paper").to_dict()
    data["roads"][1]["length"] = -1
    with pytest.raises(hr.InputError) as caught:
        hr.Instance.from_dict(data, "a.json")
    [problem] = caught.value.problems
    assert (problem.file, problem.place.sheet, problem.row) == ("a.json", "roads", 2)
    assert problem.column == "length"


def test_a_plain_message_has_no_place_and_is_never_grouped():
    error = hr.InputError(f"close: row {number} is no road." for number in range(30))
    assert len(error.lines()) == 30
    assert (error.problems[0].file, error.problems[0].row, error.problems[0].column) == ("", None, "")


def test_a_reader_returns_its_warnings_and_load_issues_them(tmp_path):
    path, log = saved_with(tmp_path, "nodes", b"supply", b"supply (t/month)"), ImportLog()
    with warnings.catch_warnings(action="error"):
        read_instance(tmp_path, hr.Instance.from_dict, log)
    [warning] = log.warnings()
    assert (warning.file, warning.row, warning.column) == (str(path), None, "")
    with pytest.warns(hr.InputWarning) as caught:
        hr.load(tmp_path)
    assert caught[0].message.problem.place == warning.place
