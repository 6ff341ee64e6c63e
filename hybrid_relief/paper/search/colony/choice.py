"""How elements are scored and chosen, in every step: equations 12 to 16."""

import math
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.kernels.rng import Rng, uniform
from hybrid_relief.problem.arrays import Ints

# Every feasible element keeps some chance, and no score is infinite.
LEAST_SCORE = 1e-9


class Choice(NamedTuple):
    rule: Records  # one record: see `new_choice`
    options: Records  # the candidates of the choice in hand: element, score
    rng: Rng
    stop: Ints  # another thread sets its one element to end the search


def new_choice(most_options: int, q0: float, rng: Rng, stop: Ints) -> Choice:
    rule = records(
        1,
        q0=np.float64(q0),
        pheromone_weight=1.0,  # λ
        fading=1.0,  # 1 for effective pheromones, 0 for plain ones
        restricted=bool,  # GRASP's list in place of the q0 rule
        alpha=float,
    )
    return Choice(rule, records(most_options, element=int, score=float), rng, stop)


@inner_kernel
def pheromone_weight(sigma1: float, sigma2: float, progress: float) -> float:
    """λ, equation 12."""
    return 1 - sigma1 * math.exp(-sigma2 * progress)


@inner_kernel
def effective(rule: Records, pheromone: float, used: int, most: int) -> float:
    """Equations 17 and 20 to 27: a pheromone fades as the plan in hand uses up its element."""
    return max(LEAST_SCORE, (1 - rule[0].fading * used / most) * pheromone)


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
def takes_best(rule: Records, rng: Rng) -> bool:
    """The q0 rule: whether the next choice is the best element, or a draw."""
    return uniform(rng) < rule[0].q0


@inner_kernel
def choose(options: Records, count: int, best_only: bool, rng: Rng) -> int:
    """The best of the first `count` options, or one drawn in proportion to its score (equation 16)."""
    best, total = 0, 0.0
    for index in range(count):
        total += options[index].score
        if options[index].score > options[best].score:
            best = index
    if not best_only:
        ticket = uniform(rng) * total
        for index in range(count):
            ticket -= options[index].score
            if ticket < 0:
                return options[index].element
    return options[best].element


@inner_kernel
def choose_restricted(options: Records, count: int, alpha: float, rng: Rng) -> int:
    """GRASP: any of the options whose score is within the share `alpha` of the best.

    A share of the range from best to worst would always bar one of the two or three roads at a junction.
    """
    best = 0.0
    for index in range(count):
        best = max(best, options[index].score)
    threshold, listed, chosen = (1 - alpha) * best, 0, 0
    for index in range(count):
        if options[index].score >= threshold:
            listed += 1
            if uniform(rng) * listed < 1:
                chosen = index
    return options[chosen].element


@inner_kernel
def pick(choice: Choice, count: int, best_only: bool) -> int:
    if choice.rule[0].restricted:
        return choose_restricted(choice.options, count, choice.rule[0].alpha, choice.rng)
    return choose(choice.options, count, best_only, choice.rng)
