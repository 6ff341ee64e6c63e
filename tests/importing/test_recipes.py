"""Tests of how the command puts its questions, and of the recipes that keep the answers."""

import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hybrid_relief as hr
from hybrid_relief.cli.app import main
from tests.cases import ROOT
from tests.importing.outcomes import asked, demands, offered

ROADS = "from,to,length,status\nStore,Camp,12,it's $(red)\nStore,Camp,30,open\nCamp,Farm,5,open\n"
SITES = "name,status,supply,demand\nStore,,50,\nCamp,In need,,6\nFarm,Served,,4\n"
FILES = ["--roads=in/roads.csv", "--sites=in/sites.csv", "--fleet=in/fleet.csv", "--out=case.json"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    def command(*arguments):
        """Run `import`, and return its exit code and its messages."""
        monkeypatch.setattr(sys, "argv", ["hybrid-relief", "import", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gc.freeze", lambda: None)
    Path("in").mkdir()
    for name, text in {
        "roads": ROADS,
        "sites": SITES,
        "fleet": "type,depot,count,capacity\nvan,Store,2,5\n",
    }.items():
        Path(f"in/{name}.csv").write_text(text)
    return command


def first_answers(message):
    """Return the arguments that are printed for the first answer to each question."""
    return [
        word for line in re.findall(r"^  1\. .*\n +(.*)", message, re.MULTILINE) for word in shlex.split(line)
    ]


@pytest.fixture
def answered(command):
    code, message = command(*FILES)
    assert (code, "Question 2 of 2" in message, sorted(Path().iterdir())) == (2, True, [Path("in")])
    assert command(*FILES, *first_answers(message))[0] == 0
    return command


def test_the_printed_options_answer_the_questions_and_the_recipe_repeats_them(
    answered, tmp_path, monkeypatch
):
    instance = hr.load("case.json")
    assert (demands(instance), instance.roads[0].availability) == ({"Camp": 6}, 0)
    assert str(tmp_path) not in Path("case.recipe.toml").read_text()
    Path("case.json").unlink()
    monkeypatch.chdir("in")
    assert answered("../case.recipe.toml")[0] == 0
    assert hr.load("../case.json") == hr.import_maps("../case.recipe.toml") == instance


def test_tomorrows_files_ask_only_what_is_new(answered):
    Path("in/tuesday.csv").write_text(SITES.replace(",6", ",8"))
    assert answered("case.recipe.toml", "--sites=in/tuesday.csv")[0] == 0
    assert demands(hr.load("case.json")) == {"Camp": 8}
    Path("in/tuesday.csv").write_text(SITES.replace("Served", "Cut off"))
    Path("in/roads.csv").write_text(ROADS.replace("5,open", "5,amber"))
    questions = asked(hr.import_maps, "case.recipe.toml")
    assert [(Path(each.file).name, each.rows) for each in questions] == [
        ("roads.csv", (4,)),
        ("tuesday.csv", (4,)),
    ]
    assert offered(questions[1]) == ["--where status=Cut off", "--without status=Cut off"]
    assert answered("case.recipe.toml", "--where=status=Cut off", "--means=status:amber=open")[0] == 0
    assert demands(hr.import_maps("case.recipe.toml")) == {"Camp": 6, "Farm": 4}


def test_an_output_that_was_edited_is_kept(answered):
    answered("case.recipe.toml")
    assert not Path("case-1.json").exists()
    Path("case.json").write_text(
        edited := Path("case.json").read_text().replace('"demand": 6', '"demand": 7')
    )
    assert "case-1.json" in answered("case.recipe.toml")[1]
    assert (Path("case-1.json").read_text(), demands(hr.load("case.json"))) == (edited, {"Camp": 6})


def test_an_output_that_no_import_wrote_is_kept(answered):
    Path("other.json").write_text("my own work")
    assert answered("case.recipe.toml", "--out=other.json")[0] == 0
    assert Path("other-1.json").read_text() == "my own work"


def test_a_new_value_is_not_added_up_unasked(answered):
    Path("in/sites.csv").write_text(
        rows := "name,status,item,supply,demand\nStore,,,50,\nCamp,,rice,,4\nCamp,,oil,,2\n"
    )
    assert answered("case.recipe.toml", "--add-up=item")[0] == 0
    Path("in/sites.csv").write_text(rows + "Camp,,everything,,6\n")
    [question] = asked(hr.import_maps, "case.recipe.toml")
    outcomes = [demands(hr.import_maps("case.recipe.toml", answers=[each])) for each in question.answers]
    assert outcomes == [{"Camp": 12}, {"Camp": 6}]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_answers_there(command):
    ours, theirs = os.openpty()
    os.write(ours, b"\n9\n4\n12\n1, 2\n")
    with subprocess.Popen(
        [sys.executable, "-m", "hybrid_relief", "import", *FILES],
        stdin=theirs,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    ) as process:
        os.close(theirs)
        with pytest.raises(OSError):  # once the program has closed its side
            while os.read(ours, 4096):
                pass
    os.close(ours)
    instance = hr.import_maps("case.recipe.toml")
    assert (process.returncode, demands(instance), instance.roads[0].max_weight) == (
        0,
        {"Camp": 6, "Farm": 4},
        12,
    )


def test_questions_come_beside_errors_and_can_cross_to_another_process(command):
    Path("in/fleet.csv").write_text("type,depot,count,capacity\nvan,Nowhere,2,5\n")
    with pytest.raises(hr.InputError) as raised:
        hr.import_maps(roads="in/roads.csv", sites="in/sites.csv", fleet="in/fleet.csv")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (len(error.questions), [problem.row for problem in error.problems]) == (2, [2])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "upgrade hybrid-relief"),
        ("format = 1", "format = ", "not valid TOML"),
        ("ration", "raton", "Did you mean 'ration'"),
        ("0.02", '"a lot"', "is not a number above 0"),
        ('day-end = "18:00"', 'corridors = "no"', "corridors: 'no' is neither"),
        ('fleet = "fleet.csv"', "", "fleet: is missing"),
    ],
)
def test_a_bad_recipe_is_refused(tmp_path, old, new, words):
    path = shutil.copytree(ROOT / "tests/samples/recipe-1", tmp_path / "case") / "flood.recipe.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(hr.InputError, match=words):
        hr.import_maps(path)


def test_a_stored_recipe_of_format_1_runs():
    instance = hr.import_maps(ROOT / "tests/samples/recipe-1/flood.recipe.toml")
    assert (demands(instance), [road.availability for road in instance.roads]) == ({"Camp": 20}, [0, 1])
    assert (instance.fleet[0].count, instance.vehicle_types[0].capacity, instance.day_end) == (2, 10, "18:00")
