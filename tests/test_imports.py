"""The boundaries between the folders of the package."""

import ast
from functools import cache

import networkx as nx
import pytest

from tests.cases import ROOT

PACKAGE = ROOT / "hybrid_relief"
RULE_SETS = ("paper", "field")
# The only shared modules that may name a rule set's own code.
LOOKUPS = {
    "rules.checking",
    "planning.startup",
    "planning.amounts",  # asks a rule set's bounds how much can be delivered, without loading numba
    "planning.given_routes",  # drives routes with the field solver's decoder
    "studies.calibration",  # tunes the paper's ant colony
}


def imported_by(node):
    """The names inside the package that a statement imports, of which some are modules or folders."""
    names = []
    if isinstance(node, ast.Import):
        names = [each.name for each in node.names]
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "Write imports in full."
        names = [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
    return [name.removeprefix("hybrid_relief.") for name in names if name.startswith("hybrid_relief.")]


@cache
def imports():
    """The graph of which module imports which, imports inside functions included."""
    modules = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            graph.add_edges_from((module, name) for name in imported_by(node) if name in modules)
    assert graph.number_of_edges() > 500
    return graph


def is_of(rule_set, module):
    return f"{module}.".startswith((f"solvers.{rule_set}.", f"rules.{rule_set}."))


@pytest.mark.parametrize(
    "statement",
    [
        "import hybrid_relief.solvers.paper.network",
        "import os, hybrid_relief.solvers.paper as solver",
        "from hybrid_relief.solvers import paper",
        "from hybrid_relief.rules import paper",
        "from hybrid_relief.solvers.paper.network import Network",
    ],
)
def test_every_form_of_import_is_seen(statement):
    assert any(is_of("paper", name) for name in imported_by(ast.parse(statement).body[0]))


@pytest.mark.parametrize("rule_set", RULE_SETS)
def test_only_the_lookups_import_a_rule_sets_own_code(rule_set):
    crossing = {a for a, b in imports().edges if is_of(rule_set, b) and not is_of(rule_set, a)}
    # Replanning exists under the field rules alone.
    assert {a for a in crossing if not (rule_set == "field" and a.startswith("replanning."))} <= LOOKUPS
    assert {"rules.checking", "planning.startup"} <= crossing


def test_the_plan_checker_uses_no_solver_code():
    assert {name.split(".")[0] for name in nx.descendants(imports(), "rules.checking")} == {
        "rules",
        "problem",
    }


def test_no_modules_import_each_other_in_a_cycle():
    assert list(nx.simple_cycles(imports())) == []


def test_no_top_level_folders_import_each_other_in_a_cycle():
    folders = nx.DiGraph((a.split(".")[0], b.split(".")[0]) for a, b in imports().edges)
    assert [cycle for cycle in nx.simple_cycles(folders) if len(cycle) > 1] == []
