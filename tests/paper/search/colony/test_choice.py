import math

import numpy as np
import pytest

from hybrid_relief.kernels.rng import new_rng
from hybrid_relief.paper.search.colony import choice, lottery
from tests.paper.search.colony.workbench import call

DRAWS = 4000


def new_choice(q0=0.3):
    return choice.new_choice(3, q0, new_rng(7), np.zeros(1, dtype=np.int64))


def shares(draws):
    return np.bincount(draws) / len(draws)


def test_lambda_rises_towards_1():
    weights = [call(choice.pheromone_weight, 0.2, 5.0, progress) for progress in (0.0, 0.2, 1.0)]
    assert weights == pytest.approx([0.8, 1 - 0.2 / math.e, 1 - 0.2 * math.exp(-5)])


def test_an_effective_pheromone_fades_with_use_but_never_to_nothing():
    rule = new_choice().rule
    faded = [call(choice.effective, rule, 2.0, used, 4) for used in (0, 1, 4)]
    assert faded == [2, 1.5, choice.LEAST_SCORE]
    rule["fading"] = 0
    assert call(choice.effective, rule, 2.0, 4, 4) == 2


@pytest.mark.parametrize(("alpha", "expected"), [(0.0, [0, 1]), (0.6, [0, 0.5, 0.5]), (1.0, [1 / 3] * 3)])
def test_the_restricted_list_draws_evenly_among_the_good_enough(alpha, expected):
    _, options, rng, _ = new_choice()
    options["element"], options["score"] = [0, 1, 2], [1, 6, 3]
    draws = [call(choice.choose_restricted, options, 3, alpha, rng) for _ in range(DRAWS)]
    assert shares(draws) == pytest.approx(expected, abs=0.025)


def test_scores_mix_pheromone_and_greed_to_add_and_invert_to_remove():
    rule = new_choice().rule
    rule["pheromone_weight"] = 0.8
    assert call(choice.score_to_add, rule, 2.0, 0.5) == pytest.approx(1.7)
    assert call(choice.score_to_remove, 4.0) == 0.25


def test_the_q0_rule_takes_the_best_or_draws_in_proportion():
    rule, options, rng, _ = new_choice(q0=0.5)
    options["element"], options["score"] = [0, 1, 2], [1, 6, 3]
    draws = [call(choice.choose, options, 3, call(choice.takes_best, rule, rng), rng) for _ in range(DRAWS)]
    assert shares(draws) == pytest.approx([0.05, 0.5 + 0.3, 0.15], abs=0.025)


@pytest.mark.parametrize(("best_only", "expected"), [(False, [0.1, 0.6, 0.3]), (True, [0, 1])])
def test_stale_scores_do_not_bias_the_lottery(best_only, expected):
    tree, rng, true = lottery.new_lottery(3, 0, 1).tree, new_rng(7), [1.0, 6.0, 3.0]

    def winner():
        for queue, stale in enumerate([20.0, 6.0, 7.0]):
            call(lottery.post, tree, queue, stale, stale)
        while True:
            queue = call(lottery.draw, tree, best_only, rng)
            if call(lottery.confirm, tree, queue, true[queue], true[queue], best_only, rng):
                return queue

    assert shares([winner() for _ in range(DRAWS)]) == pytest.approx(expected, abs=0.025)
