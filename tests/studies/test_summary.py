"""Tests of a batch's scores, tables and figures, on made-up records."""

import math
import shutil

import pytest

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.studies import comparing, figures, tables
from hybrid_relief.studies.design import BatchObjective, read_design
from hybrid_relief.studies.rank_tests import friedman
from hybrid_relief.studies.scores import Contest, Yardstick, yardstick
from hybrid_relief.studies.store import BatchStore
from tests.cases import SAMPLES

ONES = dict.fromkeys(CRITERIA, 1.0)
COST = BatchObjective(objective="cost")
REFERENCE = hr.Reference(ideal=ONES, anti_ideal=ONES, lower_bounds=ONES, best=(ONES | {"cost": 50},))


def planned(objective, lower_bound=0.0, **criteria):
    return {"objective": objective, "value": 0, "lower_bound": lower_bound} | ONES | criteria


def contest(known, **values):
    """Return a contest whose runs reach these values after 2 s, and twice them after 1 s. None is no plan."""

    def run(value):
        trace = value and [(1, 2 * value), (2, value)]
        return {"status": "ok" if value else "no plan", "value": value, "seconds": 3, "trace": trace}

    return Contest({method: list(map(run, each)) for method, each in values.items()}, known)


CONTESTS = {
    "one": {"cost": contest(Yardstick(8, 10), a=[10, 16], b=[400, None])},
    "two": {"cost": contest(Yardstick(20, 20), a=[25, 25], b=[20, 20])},
}


def test_the_best_known_is_of_any_plan_within_the_limits():
    records = [
        planned("cost", 30, cost=60),
        planned("time", 35, cost=40, time=9),
        planned("cost", 20, cost=70),
    ]
    assert yardstick("cost", COST, REFERENCE, records) == Yardstick(30, 40)
    assert (
        yardstick("cost", BatchObjective(objective="cost", limit={"time": 5}), REFERENCE, records).best == 50
    )


def test_a_contradicted_bound_or_given_value_is_a_fault_and_is_not_used():
    known = yardstick("cost", COST, REFERENCE, [planned("cost", 55, cost=60), planned("cost", 30, cost=60)])
    assert (known.bound, known.best, known.with_given(45).best, known.with_given(29).best) == (30, 50, 45, 50)
    bound_fault, given_fault = known.with_given(29).faults
    assert bound_fault.startswith("A bound (55) is above a valid plan's 50")
    assert given_fault.startswith("best_known is 29, past the proven bound of 30")


def test_lateness_ranks_before_the_value():
    records = [planned("cost", 30, cost=40, late=2.0), planned("cost", 45, cost=60, late=1.0)]
    known = yardstick("cost", COST, None, records)
    assert (known.late, known.best, known.bound) == (1, 60, 30)
    assert not Yardstick(60, 60, late=1).is_optimal
    runs = {
        method: [{"status": "ok", "value": value, "late": late} for late, value in plans]
        for method, plans in {"cheap": [(2, 40), (3, 35)], "prompt": [(1, 90), (1, 60)]}.items()
    }
    group = {"cost": Contest(runs, known)}
    assert [row[3:5] for row in tables.results(group).rows] == [(2.5, 40), (1, 60)]
    assert [(row[2], row[5]) for row in tables.overview({"x": group}).rows] == [(2, 1), (0, 0.25)]
    assert [row[-2] for row in tables.gaps(group).rows] == [None, 0]
    assert tables.rank_tests({"x": group}).rows[0][4] == 0
    assert tables.mean_ranks({"x": group, "y": group}).rows == [("cost", 2, 1, None)]


def test_arrival_is_maximised():
    records = [planned("arrival", arrival=6) | {"upper_bound": bound} for bound in (12, 10)]
    known = yardstick(
        "arrival", BatchObjective(objective="arrival"), REFERENCE, [*records, planned("cost", arrival=8)]
    )
    assert (known.bound, known.best, known.gap(6), known.excess(6)) == (10, 8, 0.4, 0.25)
    group = {"arrival": contest(known, a=[6, 8], b=[2, 4])}
    assert tables.results(group).rows[0][3:6] == (8, 7, 6)
    assert tables.rank_tests({"x": group}).rows[0][4] == 1
    assert tables.mean_ranks({"x": group, "y": group}).rows == [("arrival", 1, 2, None)]


def test_runs_get_the_stored_bound_and_are_scored_against_it(tmp_path):
    store = BatchStore(shutil.copytree(SAMPLES / "batch-1", tmp_path / "b"))
    given = {
        "methods": "hybrid",
        "objectives": "weighted",
        "weights": {"cost": 1, "time": 1},
        "seconds": 1,
        "runs": 1,
    }
    store.save_reference("shuttle", store.reference("shuttle").model_copy(update={"lower_bounds": ONES}))
    store.register_design(design := read_design(["shuttle"], given))
    [stage] = comparing._pending_bounds(design, store)
    comparing._keep_bound(store, stage.record("no plan", lower_bound=81, allowed_seconds=60))
    store = BatchStore(store.folder)
    assert list(comparing._pending_bounds(design, store)) == []
    assert (
        len(list(comparing._pending_bounds(read_design(["shuttle"], given | {"bound_seconds": 61}), store)))
        == 1
    )
    [run] = comparing._pending_trials(design, store)
    assert run.request().objective_bound == 81
    store.save_record(run.record("ok", value=100, lower_bound=2, **ONES | {"cost": 99}))
    assert hr.load_runs(store.folder)[["lower_bound", "gap"]].to_numpy()[1].tolist() == [81, 0.19]


def test_the_summary_and_the_gaps_have_no_share_above_the_whole():
    assert tables.overview(CONTESTS).texts() == [
        ["cost", "a", "27.50%", "50.00%", "27.50%", "1 of 2", "0"],
        ["cost", "b", "49.00%", "98.00%", "50.00%", "1 of 2", "1"],
    ]
    assert tables.gaps(CONTESTS["one"]).texts() == [
        ["cost", "a", "10", "20.00%", "35.00%", "", "0", "30.00%"],
        ["cost", "b", "400", "98.00%", "98.00%", "", ">100%", ">100%"],
    ]


@pytest.mark.parametrize(
    ("blocks", "ranks", "p"),
    [
        ([(1, 2, 3)] * 5, [1, 2, 3], math.exp(-5)),  # the statistic is 10, with two degrees of freedom
        ([(1, 2)] * 6 + [(1, 1)] * 2, [1.125, 1.875], 2 / 2**6),
        ([(1, 1 + 1e-12, 1)] * 5, [2, 2, 2], 1),
        ([(3, 2, 2)] * 4, [3, 1.5, 1.5], None),
    ],
)
def test_friedmans_test(blocks, ranks, p):
    assert friedman([[(0, value) for value in block] for block in blocks]) == (ranks, pytest.approx(p))


def test_the_figures_show_the_shares_of_runs_and_the_bound():
    def ends(figure):
        lines, labels = figure.axes[0].get_legend_handles_labels()
        heights = (line.get_ydata() for line in lines)
        return {label.strip(): (each[0], each[-1]) for label, each in zip(labels, heights, strict=True)}

    assert ends(figures.profiles(CONTESTS)) == {"a": (0.25, 1), "b": (0.5, 0.5)}
    assert ends(figures.time_to_target(CONTESTS, 0.3)) == {"a": (0, 0.75), "b": (0, 0.5)}
    assert ends(figures.convergence("one", CONTESTS["one"]))["proven bound"] == (8, 8)
    assert ends(figures.boxes("one", CONTESTS["one"]))["proven bound"] == (8, 8)


def test_an_instance_with_no_possible_plan_counts_against_no_method():
    solved = Contest({"a": [{"status": "ok", "value": 5.0}]}, Yardstick(5.0, 5.0))
    impossible = Contest({"a": [{"status": "no plan"}]}, Yardstick(math.inf))
    contests = {
        "one": {"cost": solved, "never": impossible},
        "two": {"cost": impossible, "never": impossible},
    }
    assert tables.overview(contests).rows == [("cost", "a", 0, 0, 0, "1 of 1", 0)]
    assert [len(panel.lines) for panel in figures.profiles(contests).axes] == [1, 0]


def test_the_median_of_two_runs_lies_between_them():
    runs = [{"status": "ok", "seconds": 1, "trace": [(0.5, value, 0)]} for value in (1.0, 3.0)]
    figure = figures.convergence("one", {"cost": Contest({"a": runs}, Yardstick(1.0, 1.0))})
    assert figure.axes[0].lines[0].get_ydata()[-1] == 2
