"""The greedy functions (the heuristic information), their bounds and weights: equations 14, 18 and 19.

Each criterion has an individual greedy function ϱ, which is lower for a better element. An element's greedy
value combines them, lies between 0 and 1, and is higher for a better element.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybrid_relief.jit.compiler import inner_kernel
from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.criteria import COST, CRITERIA, EQUITY, PRIORITY, RELIABILITY, SECURITY, TIME
from hybrid_relief.problem.objective import Objective
from hybrid_relief.problem.units import Floats
from hybrid_relief.solvers.common.objective import assault_probability
from hybrid_relief.solvers.paper.network import Network

# Time has two greedy functions: a trip's minutes, and for aid the minute at which its convoy arrives.
ARRIVAL = len(CRITERIA)


class Greedy(NamedTuple):
    """The weights and bounds of the greedy functions, and the values that can be computed in advance."""

    terms: Records  # by criterion, then ARRIVAL: weight, bound
    trips: Floats  # [arc, type]: the greedy value of a trip, which never changes
    top_priority: float


def new_greedy(network: Network, objective: Objective, anti_ideal: Mapping[str, float] | None) -> Greedy:
    """Return the greedy functions of an objective."""
    bounds = greedy_bounds(network, anti_ideal)
    weights = greedy_weights(network, objective, bounds)
    trips = np.full(network.minutes.shape, weights[EQUITY] + weights[PRIORITY])
    for criterion, value in _trip_functions(network).items():
        share = value / bounds[criterion] if bounds[criterion] > 0 else value > 0
        trips += weights[criterion] * np.maximum(0, 1 - share)
    terms = records(len(bounds), weight=np.append(weights, weights[TIME]), bound=bounds)
    return Greedy(terms, trips, float(network.priority.max()))


def _trip_functions(network: Network) -> dict[int, Floats]:
    """Return each ϱ of a trip, by arc and type: minutes, and a kit's cost and risks in a full vehicle."""
    return {
        TIME: network.minutes,
        COST: np.outer(network.length, network.full_cost_per_kit_km),
        SECURITY: network.assault[:, None],
        RELIABILITY: network.loss[:, None],
    }


def greedy_bounds(network: Network, anti_ideal: Mapping[str, float] | None) -> Floats:
    """Return each bound b: the smaller of the instance's largest ϱ and the anti-ideal in ϱ's unit."""
    largest = np.zeros(ARRIVAL + 1)
    for criterion, value in _trip_functions(network).items():
        largest[criterion] = value.max(initial=0)
    largest[EQUITY], largest[PRIORITY] = network.share_per_kit.max(), network.priority.max()
    largest[ARRIVAL] = network.minutes.max(axis=1, initial=0).sum()
    if anti_ideal is None:
        return largest
    worst = np.array([anti_ideal[name] for name in CRITERIA]) / _unit_factors(network)
    return np.minimum(largest, np.append(worst, worst[TIME]))


def greedy_weights(network: Network, objective: Objective, bounds: Floats) -> Floats:
    """Return the criteria's weights, scaled to sum to 1 so that greedy values lie between 0 and 1."""
    weights = np.array(objective.weights, dtype=float)
    if objective.name == "weighted":
        # These weights convert units as well as state preferences: weigh what each term can add.
        ranges = weights * bounds[:ARRIVAL] * _unit_factors(network)
        weights = ranges if ranges.any() else weights
    # A criterion under a ceiling must steer the ants too, or they would meet it only by luck.
    weights = weights / weights.sum() + np.isfinite(objective.ceilings)
    return weights / weights.sum()


def _unit_factors(network: Network) -> Floats:
    """Return the factors that turn each ϱ into its criterion's unit, if it applied to all the aid."""
    factors = np.ones(len(CRITERIA))
    factors[[COST, EQUITY]] = network.deliver
    factors[[SECURITY, RELIABILITY]] = network.deliver * network.kit
    return factors


@inner_kernel
def _greedy_term(term: Records, value: float) -> float:
    """Return one criterion's term of equation 14, where its ϱ is `value`."""
    if value <= 0:
        return term.weight
    return term.weight * (1 - value / term.bound) if value < term.bound else 0.0


@inner_kernel
def greedy_value_of_carrying(terms: Records, road: Records, convoy: Records, deterrent_size: int) -> float:
    """Return the greedy value of sending aid with a convoy."""
    total = terms[EQUITY].weight + terms[PRIORITY].weight + _greedy_term(terms[RELIABILITY], road.loss)
    total += _greedy_term(terms[ARRIVAL], convoy.arrive) + _greedy_term(terms[COST], convoy.kit_cost)
    if terms[SECURITY].weight > 0:
        risk = assault_probability(road.assault, road.assault_min, convoy.size, deterrent_size)
        total += _greedy_term(terms[SECURITY], risk)
    return total


@inner_kernel
def greedy_value_of_delivering(greedy: Greedy, node: Records, delivered: int, fair_share: float) -> float:
    """Return the greedy value of leaving one more kit at a node that has `delivered` kits.

    Only equity and priority can suffer by it, so the other criteria add their full weights.
    """
    equity, priority = greedy.terms[EQUITY], greedy.terms[PRIORITY]
    deviation = delivered * node.share_per_kit - fair_share
    total = _greedy_term(equity, abs(deviation + node.share_per_kit) - abs(deviation))
    total += _greedy_term(priority, greedy.top_priority - node.priority)
    return total + 1 - equity.weight - priority.weight
