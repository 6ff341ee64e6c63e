"""The program on other systems than the developer's: code pages, wildcards, letter case, and no install."""

import json
import tomllib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pytest

import hybrid_relief as hr
from hybrid_relief import versions
from hybrid_relief.cli.app import expanded
from hybrid_relief.studies.design import read_design
from hybrid_relief.studies.store import file_name
from tests.cases import ROOT

NAME = "مخيم Đông 营地"


def test_redirected_output_keeps_every_alphabet_whatever_the_code_page(run, tmp_path, monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    data = hr.load("relay").to_dict() | {"name": NAME}
    (tmp_path / "good.json").write_text(json.dumps(data))
    (tmp_path / "bad.json").write_text(json.dumps(data | {NAME: 1}))
    assert NAME in run("check", "good.json").stdout
    assert NAME in run("check", "bad.json").stderr
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "???? ??ng ??" in run("check", "good.json").stdout


def test_a_whole_run_works_in_a_folder_of_any_name(run, tmp_path):
    folder = f"{NAME} [1] 5%% $$"
    hr.save(hr.load("shuttle"), tmp_path / folder / "CASE.XLSX")
    options = ["--objective=cost", "--seconds=600", "--gap=1", "--out", folder]
    assert run("solve", f"{folder}/CASE.XLSX", *options).returncode == 0
    assert hr.check(tmp_path / folder / "CASE.XLSX", tmp_path / folder / "plan.json").valid


def test_only_wildcards_and_the_home_folder_are_expanded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SHARE", "x")
    for name in ("a1.json", "a[1].json", "b.json"):
        Path(name).touch()
    literal = ["a[1].json", "%SHARE%", "$SHARE", "~$book.xlsx", "none*", ""]
    assert list(expanded(literal)) == literal
    assert list(expanded(["a*.json", "a[1]*", "?.json"])) == ["a1.json", "a[1].json", "a[1].json", "b.json"]
    assert [*map(Path, expanded(["~/a.json"]))] == [Path.home() / "a.json"]


@pytest.mark.parametrize("name", ["case.JSON", "case.Xlsx"])
def test_an_instance_and_a_study_may_end_in_any_letter_case(tmp_path, name):
    hr.save(hr.load("relay"), tmp_path / name)
    (tmp_path / "study.TOML").write_text(f'instances = ["{name}"]')
    assert read_design([tmp_path / "study.TOML"], {}).instances == {"relay": hr.load("relay")}


@pytest.mark.parametrize(("name", "last_word"), [("model.LP", "end"), ("model.Mps", "ENDATA")])
def test_a_model_may_end_in_any_letter_case(tmp_path, name, last_word):
    hr.export("relay", tmp_path / name, model="static", objective="cost")
    assert (tmp_path / name).read_text().split()[-1] == last_word


def test_new_keeps_tables_that_end_in_capitals(run_here, tmp_path):
    (tmp_path / "NODES.CSV").write_text("mine")
    assert run_here("new", ".").returncode == 2
    assert (tmp_path / "NODES.CSV").read_text() == "mine"


def test_a_batch_names_no_file_after_a_windows_device():
    assert [name for name in ("aux", "con", "com1", "congo") if file_name(name) == name] == ["congo"]


def test_a_clone_that_is_not_installed_knows_its_version(monkeypatch):
    def not_installed(name):
        if name == "hybrid-relief":
            raise PackageNotFoundError(name)
        return version(name)

    monkeypatch.setattr(versions, "version", not_installed)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert versions.package_versions()["hybrid-relief"] == project["version"]
