"""Tests of the manual: its examples run, its links resolve, and the pages of results match their code."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import hybrid_relief as hr
from benchmarks.sections.catalog import SECTIONS
from hybrid_relief.cli.app import app
from tests.cases import ROOT

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")

# An example gets the first of these time limits, and the next whenever the machine was too slow for it.
SECONDS = (0.5, 5, 50, 500)

PAGES = [
    ROOT / "README.md",
    *(
        page
        for folder in ("docs", "models", "instances", "results")
        for page in (ROOT / folder).rglob("*.md")
    ),
]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(page):
    """Run a page's fenced blocks in order, in this process, which spares loading the package for each.

    A block that opens with a file's name in a comment is saved as that file, for the later blocks to use.
    """
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    for language, text in blocks:
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text)
        elif language == "python":
            run_briefly(lambda code: exec(code, {"__name__": "__main__"}), text)
        else:
            for line in text.replace("\\\n", "").splitlines():
                run_briefly(run_command, line)


def run_command(line):
    arguments = shlex.split(line)[1:]
    if arguments[0] == "compare":
        arguments += ["--source", "search", "--reference-seconds", re.search(r"--seconds (\S+)", line)[1]]
    assert not app(arguments, standalone_mode=False), line


def run_briefly(run, text):
    """Run an example with short time limits, and with longer ones for as long as it finds no plan in time."""
    for seconds in SECONDS:
        try:
            return run(re.sub(r"(--seconds |seconds=)\d+", rf"\g<1>{seconds}", text))
        except hr.NoPlanError as error:
            if error.proven or seconds == SECONDS[-1]:
                raise


def anchors_of(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", ["README.md", "models/README.md", "models/combinatorial-bounds.md", "models/deadline.md"]
)
def test_examples_run(page):
    run_examples(page)


def test_the_planners_examples_give_a_valid_plan_and_orders(tmp_path):
    shutil.copytree(ROOT / "docs/example", tmp_path / "docs/example")
    run_examples("docs/planner.md")
    run_examples("docs/questions.md")
    assert sum(hr.load_plan(tmp_path / "flood/plan.json").deliveries.values()) == pytest.approx(74)
    assert "Heron Island" in (tmp_path / "flood/waybills.html").read_text("utf-8")
    assert hr.check(tmp_path / "flood.xlsx", tmp_path / "flood/plan.json").valid
    assert hr.load_plan(tmp_path / "monday/plan.json").last_replan.close == ("r3",)
    assert (tmp_path / "chosen/orders.xlsx").exists()


def test_the_researchers_examples_run_a_study_with_their_own_method(quick_batches):
    run_examples("docs/researcher.md")
    runs = hr.load_runs("study")
    # A batch raises no error for a run that had too little time, but records it.
    for seconds in SECONDS[1:]:
        stopped = runs["message"].str.contains("far past its time limit")
        if (stopped | runs["status"].isin(["no plan", "late"])).any():
            runs = hr.compare("study.toml", seconds=seconds, out=f"study-{seconds}")
    assert sorted(runs["method"]) == ["greedier", "greedier", "mine", "mine"]
    assert set(runs["status"]) == {"ok"}, list(runs["message"])


def test_links_lead_to_files_and_headings_that_exist():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8"))
    ]
    assert links
    broken = []
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            broken.append((str(page.relative_to(ROOT)), link))
    assert broken == []


@pytest.mark.parametrize("name", SECTIONS)
def test_each_benchmark_has_its_page_in_the_results(name):
    section = SECTIONS[name]
    text = (ROOT / "results" / section.page).read_text("utf-8")
    assert text.startswith(f"# {section.title}\n\nMeasured by `python -m benchmarks {name}")
    assert f"]({section.page})" in (ROOT / "results/README.md").read_text("utf-8")


def test_the_manual_names_the_whole_public_interface():
    guide = (ROOT / "docs/researcher.md").read_text("utf-8")
    assert [name for name in hr.__all__ if f"`{name}`" not in guide or not getattr(hr, name)] == []
