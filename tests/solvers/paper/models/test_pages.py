"""The pages in models/ state the models that the package builds, and their textbook file agrees with it."""

import math
import re
import runpy
from dataclasses import replace
from functools import cache

import pyomo.environ as pyo
import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.paper.models.compromise import compromise_model
from hybrid_relief.solvers.paper.models.data import ModelOptions, presolve
from hybrid_relief.solvers.paper.models.deadline import DeadlineModel
from hybrid_relief.solvers.paper.models.flow import relaxed_model
from hybrid_relief.solvers.paper.models.ordered import exact_model, static_model
from hybrid_relief.solvers.paper.models.time_expanded import TimeExpander
from tests.cases import ROOT, TINY, variant
from tests.solvers.paper.models.instances import OBJECTIVES, little

PAGES = ROOT / "models"
TEXTBOOK = runpy.run_path(str(PAGES / "flow.py"))
# A numbered row of a program: its constraint's name, and the word that its index starts with, if any
ROW = re.compile(r'^\| \([A-Z]\d+[a-z]?\) .* \[`(\w+)`\]\(\S+\) \|(?: "(\w+)")?', re.MULTILINE)


def text_of(*pages):
    return "\n".join((PAGES / f"{page}.md").read_text("utf-8") for page in pages)


def network_with_every_row():
    """Two speeds, a group of two classes, amounts under a vehicle's load, and risk. Ids are upper case."""
    nodes = {"A": {"supply": 9}, "B": {"supply": 1}, "C": {"demand": 2}, "D": {"demand": 8}}
    roads = [(tail, head, {"assault": 0.5}) for tail, head in ("AB", "BC", "CD", "AD")]
    types = {"VAN": {"capacity": 1}, "TRUCK": {"capacity": 4, "speed": 30}}
    return little(nodes, roads, [("VAN", "A", 1), ("TRUCK", "A", 1), ("TRUCK", "B", 1)], 6, types)


@cache
def built_models():
    """Pyomo models of each kind, by the pages that must state their rows."""
    network, options = network_with_every_row(), ModelOptions(shipment_variables=100)
    priced = replace(network, budget=1e4)
    lower = dict.fromkeys(CRITERIA, 0.01)
    datas = [presolve(network, objective, None, lower, grouped=True) for objective in OBJECTIVES]
    datas.append(presolve(priced, make_objective("cost", limits={"equity": 1}), grouped=True))
    nodes, roads = {"A": {"supply": 2}, "B": {}, "C": {"demand": 2}}, [("A", "B", {}), ("B", "C", {})]
    far_from_aid = little(nodes, roads, [("TRUCK", "B", 1)], 2, {"TRUCK": {}})
    limited = replace(OBJECTIVES[8], ceilings=(15, *OBJECTIVES[8].ceilings[1:]))
    euclidean = [presolve(one, limited, grouped=True) for one in (network, far_from_aid)]
    deadline = DeadlineModel(network, TimeExpander(network).finest(45, max_arcs=1_000).timed)
    deadline.add_one_convoy_rule()
    return {
        ("flow", "relaxed"): [relaxed_model(data, options).model for data in datas],
        ("flow", "relaxed", "static"): [static_model(data, options).model for data in datas],
        ("flow", "relaxed", "static", "exact"): [exact_model(data, options).model for data in datas],
        ("flow", "relaxed", "compromise"): [compromise_model(data, 100).model for data in euclidean],
        ("deadline",): [deadline.pyomo],
    }


def kinds_of_rows(models):
    """Each constraint's name, with each lower-case word that starts an index of several parts."""
    return {
        (family.name, index[0] if isinstance(index, tuple) and is_word(index[0]) else "")
        for model in models
        for family in model.component_objects(pyo.Constraint)
        for index in family
    }


def is_word(text):
    return bool(re.fullmatch("[a-z_]+", text)) and text not in CRITERIA


def test_the_pages_state_exactly_the_rows_that_are_built():
    for pages, models in built_models().items():
        assert kinds_of_rows(models) - set(ROW.findall(text_of(*pages))) == set(), pages
    built = kinds_of_rows([model for models in built_models().values() for model in models])
    stated = set(
        ROW.findall(
            text_of(*(page.stem for page in PAGES.glob("*.md") if page.stem not in ("field", "dispatch")))
        )
    )
    assert stated - built == {
        (name, "") for name in ("separate_connectivity", "rows_for_size", "ShipmentHull")
    }


def test_the_pages_name_every_variable():
    for pages, models in built_models().items():
        names = {variable.name for model in models for variable in model.component_objects(pyo.Var)}
        names = {"floored_time" if name.startswith("floored_") else name for name in names}
        assert {name for name in names if f"`{name}`" not in text_of(*pages)} == set(), pages


def test_each_link_to_code_leads_to_the_file_that_defines_the_name():
    links = re.findall(r"\[`(\w+)`\]\((\S+\.py)\)", text_of(*(page.stem for page in PAGES.glob("*.md"))))
    assert len(links) > 70
    for name, path in links:
        function = re.sub("^(equity|compromise)_cone", "cone", name)
        assert re.search(rf"(def|class) {function}\b", (PAGES / path).read_text("utf-8")), name


def test_the_index_links_every_page():
    others = {page.name for page in PAGES.glob("*.*")} - {"README.md"}
    assert {name for name in others if f"]({name})" not in text_of("README")} == set()


def optimum(model):
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if not pyo.check_optimal_termination(results):
        return math.inf
    model.solutions.load_from(results)
    return pyo.value(model.objective)


@pytest.mark.parametrize("criterion", ["cost", "priority", "reliability"])
@pytest.mark.parametrize("case", [*TINY, "small", "two depots", "tight budget"])
def test_the_textbook_model_has_the_optimum_of_the_relaxed_model(case, criterion):
    special = {"two depots": network_with_every_row().instance, "tight budget": variant("relay", budget=210)}
    instance = special.get(case) or hr.load(case)
    expected = optimum(hr.build_model(instance, model="relaxed", objective=criterion))
    assert math.isfinite(expected)
    assert optimum(TEXTBOOK["flow_model"](instance, criterion)) == pytest.approx(expected, abs=1e-6)


def test_the_textbook_script_prints_a_bound_and_the_loads(capsys):
    TEXTBOOK["main"]("shuttle")
    assert re.match(r"cost is at least \d+\.\d\d\n\d+ kits go from S ", capsys.readouterr().out)
