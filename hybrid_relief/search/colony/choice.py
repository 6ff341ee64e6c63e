"""How elements are scored and chosen, in every step: equations 12 to 16."""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.problem.network import Ints
from hybrid_relief.search.chance import Dice, uniform
from hybrid_relief.search.compiler import inner_kernel
from hybrid_relief.search.layout import Records, records

# Every feasible element keeps some chance, and no score is infinite.
LEAST_SCORE = 1e-9


class Choice(NamedTuple):
    rule: Records  # one record: q0, and λ as pheromone_weight
    options: Records  # the candidates of the choice in hand: element, score
    dice: Dice
    stop: Ints  # another thread sets its one element to end the search


def new_choice(most_options: int, q0: float, dice: Dice, stop: Ints) -> Choice:
    rule = records(1, q0=np.float64(q0), pheromone_weight=1.0)
    return Choice(rule, records(most_options, element=int, score=float), dice, stop)


@inner_kernel
def pheromone_weight(sigma1: float, sigma2: float, progress: float) -> float:
    """λ, equation 12."""
    return 1 - sigma1 * math.exp(-sigma2 * progress)


@inner_kernel
def effective(pheromone: float, used: int, most: int) -> float:
    """Equations 17 and 20 to 27: a pheromone fades as the plan in hand uses up its element."""
    return max(LEAST_SCORE, (1 - used / most) * pheromone)


@inner_kernel
def score_to_add(rule: Records, pheromone: float, greed: float) -> float:
    """Equation 13."""
    weight = rule[0].pheromone_weight
    return max(LEAST_SCORE, weight * pheromone + (1 - weight) * greed)


@inner_kernel
def score_to_remove(pheromone: float) -> float:
    """Equation 15."""
    return 1 / pheromone


@inner_kernel
def takes_best(rule: Records, dice: Dice) -> bool:
    """The q0 rule: whether the next choice is the best element, or a draw."""
    return uniform(dice) < rule[0].q0


@inner_kernel
def choose(options: Records, count: int, best_only: bool, dice: Dice) -> int:
    """The best of the first `count` options, or one drawn in proportion to its score (equation 16)."""
    best, total = 0, 0.0
    for index in range(count):
        total += options[index].score
        if options[index].score > options[best].score:
            best = index
    if not best_only:
        ticket = uniform(dice) * total
        for index in range(count):
            ticket -= options[index].score
            if ticket < 0:
                return options[index].element
    return options[best].element
