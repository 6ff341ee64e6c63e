"""The greedy functions and their bounds."""

import numpy as np
import pytest

from hybrid_relief.problem.criteria import COST, CRITERIA, RELIABILITY, TIME
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solvers.paper.colony.greedy import (
    greedy_bounds,
    greedy_value_of_carrying,
    greedy_value_of_delivering,
    new_greedy,
)
from tests.cases import network_of
from tests.solvers.paper.colony.helpers import NamedWorkspace, call, letter_network

LOOSE = dict.fromkeys(CRITERIA, 1e9)


def two_roads():
    roads = {"AB": {"length": 10, "availability": 0.9}, "BC": {"length": 40, "availability": 0.5}}
    return letter_network(roads, {"A": 4}, {"C": 4}, [("lorry", "A", 1)], 4)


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
    state = NamedWorkspace(two_roads(), "reliability", anti_ideal=LOOSE | {"reliability": worst}).drive("AB")
    greedy_value = call(
        greedy_value_of_carrying, state.greedy.terms, state.network.arcs[0], state.convoy("AB"), 20
    )
    assert greedy_value == pytest.approx(expected)


@pytest.mark.parametrize(("worst", "expected"), [(1e9, [1, 1, 5 / 6, 0.5]), (0.5, [1, 1, 2 / 3, 0])])
def test_equity_scores_a_kit_by_how_far_it_takes_a_node_from_its_fair_share(worst, expected):
    # C's fair share is 3 1/3 kits. Its fourth adds 1/30 to its deviation and its fifth 1/10; B's can add 1/5.
    network = letter_network({"AB": 1, "BC": 1}, {"A": 5}, {"B": 5, "C": 10}, [("lorry", "A", 1)], 5)
    state = NamedWorkspace(network, "equity", anti_ideal=LOOSE | {"equity": worst})
    node, fair_share = state.network.nodes[2], network.fair_share
    values = [call(greedy_value_of_delivering, state.greedy, node, kits, fair_share) for kits in (0, 2, 3, 4)]
    assert values == pytest.approx(expected)


def test_greedy_values_stay_between_0_and_1_whatever_the_weights():
    objective = make_objective("weighted", {"time": 500, "cost": 0.01, "equity": 1e4})
    greedy = new_greedy(network_of("haiti"), objective, None)
    assert greedy.terms["weight"][:6].sum() == pytest.approx(1)
    assert np.all((greedy.trips >= 0) & (greedy.trips <= 1))
    assert np.ptp(greedy.trips) > 0.1
