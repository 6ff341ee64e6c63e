import numpy as np
import pytest

from hybrid_relief.paper.search.colony.greedy import carrying_greed, delivery_greed, greedy_bounds, new_greedy
from hybrid_relief.paper.search.colony.preprocessing import keep_arcs, necessary_arcs, return_costs
from hybrid_relief.problem.criteria import COST, CRITERIA, RELIABILITY, TIME
from hybrid_relief.problem.objective import make_objective
from tests.cases import network_of
from tests.paper.search.colony.workbench import Bench, arc_names, call, network

LOOSE = dict.fromkeys(CRITERIA, 1e9)


def two_roads():
    roads = {"AB": {"length": 10, "availability": 0.9}, "BC": {"length": 40, "availability": 0.5}}
    return network(roads, {"A": 4}, {"C": 4}, [("lorry", "A", 1)], 4)


def test_dead_ends_one_way_traps_and_islands_are_removed():
    roads = {"AB": 1, "BC": 1, "CD": 1, "BE": {"oneway": True}, "FG": 1, "AH": 1}
    full = network(roads, {"A": 4, "F": 1}, {"B": 4, "E": 1, "G": 1}, [("van", "H", 1)], 4)
    assert sorted(arc_names(keep_arcs(full, necessary_arcs(full)))) == ["AB", "AH", "BA", "HA"]


def test_return_costs_follow_the_shortest_way_home():
    triangle = network({"AB": 1, "BC": 2, "AC": 9}, {"A": 4}, {"C": 4}, [("lorry", "A", 1)], 4)
    assert return_costs(triangle).tolist() == [[0, 2, 6]]


def test_a_bound_is_the_smaller_of_the_largest_value_and_the_anti_ideal():
    alone = greedy_bounds(two_roads(), None)
    assert alone[[TIME, COST, RELIABILITY]] == pytest.approx([80, 40, 0.5])
    assert greedy_bounds(two_roads(), LOOSE) == pytest.approx(alone)
    tight = greedy_bounds(two_roads(), LOOSE | {"time": 30, "cost": 100, "reliability": 1})
    assert tight[[TIME, COST, RELIABILITY]] == pytest.approx([30, 100 / 4, 1 / 4])


@pytest.mark.parametrize(("worst", "expected"), [(1e9, [0.75, 0]), (40, [0.5, 0]), (20, [0, 0])])
def test_the_anti_ideal_changes_the_scores_of_trips(worst, expected):
    greedy = new_greedy(two_roads(), make_objective("time"), LOOSE | {"time": worst})
    assert greedy.trips[[0, 2], 0] == pytest.approx(expected)


@pytest.mark.parametrize(("worst", "expected"), [(1e9, 0.8), (1, 0.6), (0.2, 0)])
def test_the_anti_ideal_changes_the_scores_of_aid(worst, expected):
    bench = Bench(two_roads(), "reliability", anti_ideal=LOOSE | {"reliability": worst}).drive("AB")
    greed = call(carrying_greed, bench.greedy.terms, bench.net.arcs[0], bench.convoy("AB"), 20)
    assert greed == pytest.approx(expected)


def test_equity_favours_delivering_where_least_has_come():
    terms = Bench(two_roads(), "equity").greedy.terms
    assert [call(delivery_greed, terms, share, 0.0) for share in (0.0, 0.25, 1.0)] == [1, 0.75, 0]


def test_greed_stays_between_0_and_1_whatever_the_weights():
    objective = make_objective("weighted", {"time": 500, "cost": 0.01, "equity": 1e4})
    greedy = new_greedy(network_of("haiti"), objective, None)
    assert greedy.terms["weight"][:6].sum() == pytest.approx(1)
    assert np.all((greedy.trips >= 0) & (greedy.trips <= 1))
    assert np.ptp(greedy.trips) > 0.1
