"""The manual's examples run as written, but for shorter times; and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import hybrid_relief as hr
from tests.cases import ROOT

PAGES = [
    ROOT / "README.md",
    *(
        page
        for folder in ("docs", "models", "instances", "results")
        for page in (ROOT / folder).rglob("*.md")
    ),
]


@pytest.mark.parametrize("page", ["README.md", "docs/planner.md", "docs/researcher.md", "models/floors.md"])
def test_examples_run(page, run, tmp_path):
    shutil.copytree(ROOT / "docs/example", tmp_path / "docs/example")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    for language, text in blocks:
        text = re.sub(r"(--seconds |seconds=)\d+", r"\g<1>1.2", text)
        if named := re.match(r"# (\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text)
        elif language == "python":
            subprocess.run([sys.executable, "-c", text], cwd=tmp_path, check=True, capture_output=True)
        else:
            for line in text.replace("\\\n", "").splitlines():
                done = run(*shlex.split(line)[1:])
                assert done.returncode == 0, done.stderr
    if page == "docs/planner.md":
        assert hr.load(tmp_path / "flood.xlsx").deliver == 90
        assert hr.check(tmp_path / "flood.xlsx", tmp_path / "flood/plan.json").valid
        assert (tmp_path / "chosen/orders.xlsx").exists()


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8"))
    ]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_manual_names_the_whole_public_surface():
    guide = (ROOT / "docs/researcher.md").read_text("utf-8")
    assert [name for name in hr.__all__ if f"`{name}`" not in guide or not getattr(hr, name)] == []
