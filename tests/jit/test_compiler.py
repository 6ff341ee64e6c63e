"""The key of the kernel cache changes with every source that a search can depend on, and with no other."""

import inspect
import re
from functools import cache
from importlib import import_module
from itertools import permutations
from pathlib import Path

import pytest

from hybrid_relief.jit.compiler import cache_key, kernel_sources
from tests.cases import ROOT

PACKAGE = ROOT / "hybrid_relief"
LNS, FIELD = "paper/lns/annealing.py", "field/search/annealing.py"
# Each file of a made-up package, with its text and the entry points that depend on it.
FILES = {
    LNS: ("from hybrid_relief.problem import (\n    criteria,\n)", {LNS}),
    FIELD: ("from hybrid_relief.roads.dijkstra import grow", {FIELD}),
    "field/search/arrays.py": ("", {FIELD}),
    "roads/dijkstra.py": ("from hybrid_relief.problem.calendar import DAY", {FIELD}),
    "problem/calendar.py": ("", {FIELD}),
    "problem/criteria.py": ("", {LNS}),
    "report/orders.py": ("", set()),
}


@pytest.mark.parametrize("edited", FILES)
def test_an_edit_recompiles_exactly_the_searches_that_depend_on_it(tmp_path, edited):
    for name, (text, _) in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = {entry: cache_key(tmp_path / entry, tmp_path) for entry in (LNS, FIELD)}
    (tmp_path / edited).write_text(FILES[edited][0] + "\nLIMIT = 2\n")
    changed = {entry for entry, key in before.items() if cache_key(tmp_path / entry, tmp_path) != key}
    assert changed == FILES[edited][1]


@cache
def entry_points():
    """Every compiled function that Python calls in a run."""
    files = [path for path in PACKAGE.rglob("*.py") if "\n@entry_point" in path.read_text("utf-8")]
    modules = [import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)) for path in files]
    return {value for module in modules for value in vars(module).values() if hasattr(value, "cache_file")}


def test_the_key_covers_every_kernel_that_an_entry_point_calls():
    assert len(entry_points()) >= 4
    for entry in entry_points():
        called, pending = {entry}, [entry]
        while pending:
            function = pending.pop().py_func
            named = (function.__globals__.get(name) for name in function.__code__.co_names)
            found = {value for value in named if hasattr(value, "py_func")} - called
            called |= found
            pending += found
        assert len(called) > 2
        assert {file_of(kernel) for kernel in called} <= set(kernel_sources(file_of(entry)))


def test_the_key_of_one_search_covers_no_file_of_another():
    searches = [file_of(entry) for entry in entry_points() if "solvers" in file_of(entry).parts]
    assert len(searches) == 4
    for search, other in permutations(searches, 2):
        shared = {source.stem for source in kernel_sources(search) if source.parent == other.parent}
        # The dispatch search is built on parts of the other one for field rules.
        is_built_on_it = "dispatch" in search.parts and "field" in other.parts
        assert other.stem not in shared if is_built_on_it else not shared


def test_the_package_imports_itself_only_in_the_form_that_the_key_follows():
    other_forms = re.compile(r"^(import hybrid_relief|from hybrid_relief import|from \.)", re.MULTILINE)
    sources = {source for entry in entry_points() for source in kernel_sources(file_of(entry))}
    assert [source for source in sources if other_forms.search(source.read_text("utf-8"))] == []


def file_of(kernel):
    return Path(inspect.getfile(kernel.py_func))
