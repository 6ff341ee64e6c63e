"""The bounds of instances with items, dates, bays and hire: tight on small cases, and never above a plan."""

import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import hybrid_relief as hr
from hybrid_relief.jit.state import new_rng
from hybrid_relief.planning.amounts import settled
from hybrid_relief.planning.multicriteria.payoff import rough_scale
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.report.context import ReportContext, SavedObjective, SavedRun
from hybrid_relief.report.proof import proof_sentences
from hybrid_relief.solvers.common.jobs import BoundReporter
from hybrid_relief.solvers.field.dispatch.bounding import Bounding
from hybrid_relief.solvers.field.dispatch.solver import DispatchSolver
from hybrid_relief.solvers.field.models import dispatch, loads
from hybrid_relief.solvers.field.models.formulation import ModelData
from hybrid_relief.solvers.field.models.graphs import place_links, road_links
from hybrid_relief.solvers.field.models.rounds import Rounds
from hybrid_relief.solvers.mip.cutting_planes import CuttingPlanes
from tests.items import BLANKETS, RICE, random_instance, star
from tests.solvers.paper.models.test_pages import ROW, kinds_of_rows, text_of

DAYS = {"start": "2027-02-01", "day_start": "07:00", "day_end": "17:00"}  # a Monday
LOAD = ("camp", RICE, 200)  # one truck's, which takes 30 minutes to load or to unload


def bounding_of(data):
    return Bounding(settled(hr.Instance.from_dict(data)))


def job_bound(bounding, criterion):
    objective, bounds, findings = make_objective(criterion), bounding.combinatorial_bounds(), []
    dispatch.bound(bounding.networks, objective, None, bounds, 1e6, findings.append)
    return findings[-1].value


def stock(*lots):
    return [{"node": "store", "item": "rice", "amount": 200, "from": moment} for moment in lots]


@pytest.mark.parametrize(
    ("data", "time", "cost"),
    [
        # 90 m³ of blankets need three trucks of 30 m³.
        (star({"camp": 60}, [("camp", BLANKETS, 360)], truck={"volume": 30}), 480, 360),
        # Rice and blankets together fill two trucks.
        (star({"camp": 60}, [("camp", RICE, 320), ("camp", BLANKETS, 160)], truck={"volume": 30}), 300, 240),
        # The third truck leaves the one bay at minute 90.
        (star({"camp": 60}, [LOAD] * 3, trucks=3, store={"bays": 1}), 180, 360),
        # The second lot lands on Tuesday, too late for the camp's hours, and Wednesday is off.
        (
            star({"camp": 60}, [LOAD] * 2, site={"opens": "08:00", "closes": "12:00"}, **DAYS)
            | {"stock": stock(0, "2027-02-02 10:30"), "days_off": ["wednesday"]},
            3 * 1440 + 90,
            240,
        ),
        # A load and a bit take two trips, and a price for each tonne.
        (star({"camp": 60}, [("camp", RICE, 220)], truck={"cost_per_tonne": 2}), 300, 262),
        # 720 minutes of driving need two days of hire. Each trip can be loaded and unloaded by night.
        (star({"camp": 180}, [LOAD] * 2, truck={"cost_per_day": 100}, trucks=2, **DAYS), 240, 920),
    ],
)
def test_the_bounds_reach_the_optima_of_small_cases(data, time, cost):
    bounding = bounding_of(data)
    assert [job_bound(bounding, name) for name in ("time", "cost")] == pytest.approx([time, cost], rel=1e-5)


def two_rounds(sites, lots, trucks):
    """Return camps that each need half a load by Monday night, and another from Wednesday."""
    windows, km = ({"due": "2027-02-01"}, {"earliest": "2027-02-03"}), dict.fromkeys("abc"[:sites], 60)
    data = star(km, [(site, RICE, 100, each) for site in km for each in windows], trucks=trucks, **DAYS)
    dated = zip(lots, (0, "2027-02-02 10:00"), strict=False)
    return data | {"stock": [{"node": "store", "item": "rice", "amount": n, "from": at} for n, at in dated]}


@pytest.mark.parametrize(
    ("data", "for_all", "on_time"),
    [
        # The second half lands after the first is due.
        (two_rounds(1, [100, 100], trucks=1), 120, 240),
        # One camp's second half is there in time, and waits on its truck until Wednesday.
        (two_rounds(2, [300, 100], trucks=2), 240, 360),
        # All stock is there, but only one load can wait on the one truck.
        (two_rounds(3, [600], trucks=1), 360, 480),
    ],
)
def test_due_dates_raise_the_bound_on_cost_only_for_an_incumbent_that_keeps_them(data, for_all, on_time):
    bounding, found = bounding_of(data), {}
    for late in (0, 1):
        bounds, findings = bounding.combinatorial_bounds(), []
        incumbent = bounds | {"cost": 1000, "late": late}
        dispatch.bound(bounding.networks, make_objective("cost"), incumbent, bounds, 1e6, findings.append)
        found[late] = {each.if_on_time: each.value for each in findings}
    assert found[0] == pytest.approx({False: for_all, True: on_time}, rel=1e-5)
    assert found[1] == pytest.approx({False: for_all}, rel=1e-5)


def test_a_bound_on_plans_that_are_on_time_is_kept_apart_and_named():
    request = {"objective": "cost", "iterations": 2000, "workers": 1}
    result = hr.solve(hr.Instance.from_dict(two_rounds(1, [100, 100], trucks=1)), **request)
    saved = result.to_dict()
    assert (result.value, result.lower_bound, result.warnings) == (240, pytest.approx(240), ())
    for bounds in (saved["objective"]["criterion_bounds"], result.reference.lower_bounds):
        assert bounds["cost"] == pytest.approx(120, rel=1e-5)
    assert "for plans that are on time" in " ".join(saved["run"]["notes"])
    objective = SavedObjective.model_validate(saved["objective"])
    context = ReportContext(result.instance, result.plan, None, "plan", objective, None, SavedRun())
    assert proof_sentences(context) == ["It is proven to be the best possible on-time plan for cost."]


def test_an_item_comes_from_the_store_that_has_it():
    data = star({"camp": 10, "port": 100}, [LOAD, ("camp", BLANKETS, 400)])
    data["stock"][1]["node"] = "port"
    assert bounding_of(data).combinatorial_bounds()["cost"] == pytest.approx(20 + 120, rel=1e-5)
    assert job_bound(bounding_of(data), "cost") == pytest.approx(240, rel=1e-5)


def test_equity_and_priority_are_exact_where_roads_do_not_bind():
    needs = [("near", RICE, 3, {"priority": 2}), ("far", RICE, 3, {"priority": 1}), ("far", BLANKETS, 5)]
    data = star({"near": 10, "far": 20}, needs)
    data["stock"][0]["amount"] = 3
    bounds = bounding_of(data).combinatorial_bounds()
    assert (bounds["equity"], bounds["priority"]) == pytest.approx((math.sqrt(2) / 6, 1))


def test_no_plan_is_claimed_only_for_a_budget_that_is_too_small():
    data = star({"camp": 60}, [LOAD], truck={"cost_per_day": 100})
    assert bounding_of(data | {"budget": 220}).infeasibility_reason() is None
    assert "no plan can cost under 220" in bounding_of(data | {"budget": 219}).infeasibility_reason()


def test_fair_shares_leave_out_a_need_that_a_limit_puts_out_of_reach():
    needs = [("near", RICE, 100), ("near", RICE, 100, {"earliest": 900}), ("far", RICE, 100)]
    bounding = bounding_of(
        star({"near": 10, "far": 200}, needs, shares="fair", items=[RICE | {"deliver": 90}])
    )
    assert bounding.fair_kits({}, ()) == (30, 30, 30)
    assert bounding.fair_kits({"time": 500}, ()) == (45, 0, 45)
    assert bounding.fair_kits({"cost": 100}, ()) == (45, 45, 0)
    assert bounding.fair_kits({"cost": 100}, [1]) is None


def searched_plans(instance, names, moves=1000):
    """Yield the search's best valid plan for each of these criteria, where it finds one."""
    solver = DispatchSolver(instance)
    scale = rough_scale(instance, solver.combinatorial_bounds())
    for name in names:
        search = solver.new_search(make_objective(name), scale, new_rng(1), np.zeros(1, dtype=np.int64))
        search.start(None)
        for temperature in np.geomspace(solver.annealing.hot, solver.annealing.cold, 5):
            search.anneal(moves // 5, temperature)
        if (best := search.best()) and (plan := solver.decode(best[0])):
            yield name, plan


def formulation(bounding, objective, links, integer, bounds=None, rounds=None):
    data = ModelData.of(bounding.networks[0].whole, objective, None, bounds or dict.fromkeys(CRITERIA, 0.0))
    graph = links(data.network, ["time", "cost", "security", "reliability"])
    return dispatch.dispatch_model(data, bounding.networks, graph, integer, 0.01, rounds)


def check_bounds(instance, rng, monkeypatch, names, divide=None):
    """Assert that no bound is above a plan, and return the number of plans. Rounds need one on time."""
    plans = [each for each in searched_plans(instance, names) if not (divide and each[1].criteria["late"])]
    for name, plan in plans:
        bounding = Bounding(instance.model_copy(update={"budget": plan.criteria["cost"]}))
        values, bounds = {each: plan.criteria[each] for each in CRITERIA}, bounding.combinatorial_bounds()
        assert bounding.infeasibility_reason() is None
        assert [each for each in CRITERIA if bounds[each] > values[each] + 1e-9] == []
        # With the plan's own values as limits, every row on every criterion must admit it.
        objective = make_objective(name, limits=values)
        monkeypatch.setattr(loads, "_MAX_ITEM_LINKS", rng.choice([0, 10_000]))
        links, rounds = rng.choice([road_links, place_links]), divide and Rounds(bounding.networks, divide)
        f = formulation(bounding, objective, links, rng.random() < 0.5, bounds, rounds)
        reporter = BoundReporter(lambda _: None, objective, None)
        loop = CuttingPlanes(f, reporter, nodes=5)
        assert list(loop.lp_rounds(math.inf))
        loop.branch_and_bound(math.inf, lambda: False)
        assert reporter.bound <= values[name] * (1 + 1e-7) + 1e-7
    return len(plans)


@pytest.mark.parametrize("seed", range(6))
def test_no_bound_is_above_a_plan(seed, monkeypatch):
    instance, names = settled(random_instance(seed, sites=3)), [CRITERIA[seed % 2], CRITERIA[2 + seed % 4]]
    assert check_bounds(instance, random.Random(seed), monkeypatch, names)


def with_second_round(instance):
    """Return an instance whose needs and stock all come again once the first needs are due."""
    data = instance.to_dict()
    again = [
        each | {"id": f"{each['id']}-2", "earliest": "2027-02-09", "due": None} for each in data["needs"]
    ]
    data["needs"] = [{"due": "2027-02-08"} | each for each in data["needs"]] + again
    data["stock"] += [each | {"from": "2027-02-09 10:00"} for each in data["stock"]]
    return hr.Instance.from_dict(data)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_no_bound_of_two_rounds_is_above_a_plan_that_is_on_time(seed, monkeypatch):
    instance = settled(with_second_round(random_instance(seed, sites=2)))
    divide = instance.calendar.minute("2027-02-09")
    assert check_bounds(instance, random.Random(seed), monkeypatch, ["cost"], divide)


def test_the_page_states_exactly_the_rows_and_variables_that_are_built():
    needs = [("CAMP", RICE | {"id": "RICE"}, 100), ("CAMP", BLANKETS | {"id": "BLANKETS"}, 40)]
    truck = {"id": "TRUCK", "cost_fixed": 1, "cost_per_day": 1, "volume": 30}
    data = star({"CAMP": 60}, needs, site={"bays": 1}, truck=truck, budget=1e4)
    data |= {"fleet": [{"type": "TRUCK", "depot": "store", "count": 2}]}
    data["stock"][0]["amount"], data["roads"][0]["min_convoy"] = 50, 2
    objective = make_objective("time", limits={"equity": 2, "time": 5000})
    bounding = bounding_of(data)
    models = [
        formulation(bounding, objective, road_links, True, rounds=rounds).model
        for rounds in (None, Rounds(bounding.networks, 0))
    ]
    built, stated = kinds_of_rows(models), set(ROW.findall(text_of("dispatch")))
    shared = set(ROW.findall(text_of("field", "flow")))
    names = {(name.removeprefix("weight_").removeprefix("volume_"), word) for name, word in built}
    assert names - stated - shared == set()
    assert stated - built == {("later_start", "")}
    variables = {variable.name for model in models for variable in model.component_objects(pyo.Var)}
    assert {name for name in variables if f"`{name}`" not in text_of("dispatch", "field", "flow")} == set()


def test_the_model_is_exported(tmp_path):
    bounding = bounding_of(star({"camp": 60}, [("camp", RICE, 220), ("camp", BLANKETS, 40)]))
    model = bounding.build_model(make_objective("cost"), "relaxed")
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == pytest.approx(240)
    bounding.export_model(make_objective("time"), "relaxed", tmp_path / "model.lp")
    assert "item_balance(rice" in (tmp_path / "model.lp").read_text()
