"""The greedy functions, their bounds and their weights: equations 14, 18 and 19."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hybrid_relief.kernels.compiler import inner_kernel
from hybrid_relief.kernels.objective import assault_probability
from hybrid_relief.kernels.records import Records, records
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.criteria import COST, CRITERIA, EQUITY, PRIORITY, RELIABILITY, SECURITY, TIME
from hybrid_relief.problem.objective import Objective

# Time has two greedy functions: a trip's minutes, and for aid the minute at which its convoy arrives.
ARRIVAL = len(CRITERIA)


class Greedy(NamedTuple):
    terms: Records  # by criterion, then ARRIVAL: weight, bound
    trips: Floats  # [arc, type]: the greed of a trip, which never changes
    top_priority: float


def new_greedy(network: Network, objective: Objective, anti_ideal: Mapping[str, float] | None) -> Greedy:
    bounds = greedy_bounds(network, anti_ideal)
    weights = greedy_weights(network, objective, bounds)
    trips = np.full(network.minutes.shape, weights[EQUITY] + weights[PRIORITY])
    for criterion, harm in _trip_harms(network).items():
        share = harm / bounds[criterion] if bounds[criterion] > 0 else harm > 0
        trips += weights[criterion] * np.maximum(0, 1 - share)
    terms = records(len(bounds), weight=np.append(weights, weights[TIME]), bound=bounds)
    return Greedy(terms, trips, float(network.priority.max()))


def _trip_harms(network: Network) -> dict[int, Floats]:
    """ϱ by arc and type: minutes, and the cost and risks of each kit in a full vehicle."""
    per_kit_km = network.cost_per_km / np.maximum(1, network.capacity) + network.cost_per_kit_km
    return {
        TIME: network.minutes,
        COST: np.outer(network.length, per_kit_km),
        SECURITY: network.assault[:, None],
        RELIABILITY: network.loss[:, None],
    }


def greedy_bounds(network: Network, anti_ideal: Mapping[str, float] | None) -> Floats:
    """b: the smaller of the instance's largest ϱ and the criterion's anti-ideal in the unit of ϱ."""
    largest = np.zeros(ARRIVAL + 1)
    for criterion, harm in _trip_harms(network).items():
        largest[criterion] = harm.max(initial=0)
    largest[EQUITY], largest[PRIORITY] = 1, network.priority.max()
    largest[ARRIVAL] = network.minutes.max(axis=1, initial=0).sum()
    if anti_ideal is None:
        return largest
    worst = np.array([anti_ideal[name] for name in CRITERIA]) / _whole_plan(network)
    worst[EQUITY] += network.fair_share
    return np.minimum(largest, np.append(worst, worst[TIME]))


def greedy_weights(network: Network, objective: Objective, bounds: Floats) -> Floats:
    """Weights that sum to 1, so that greed lies between 0 and 1."""
    weights = np.array(objective.weights, dtype=float)
    if objective.name == "weighted":
        # These weights convert units as well as state preferences: weigh what each term can add.
        reach = weights * bounds[:ARRIVAL] * _whole_plan(network)
        weights = reach if reach.any() else weights
    # A criterion under a ceiling must steer the ants too, or they would meet it only by luck.
    weights = weights / weights.sum() + np.isfinite(objective.ceilings)
    return weights / weights.sum()


def _whole_plan(network: Network) -> Floats:
    """What turns each ϱ into its criterion's unit, were all the aid to suffer it."""
    factors = np.ones(len(CRITERIA))
    factors[COST] = network.deliver
    factors[[SECURITY, RELIABILITY]] = network.deliver * network.kit
    return factors


@inner_kernel
def greed(term: Records, harm: float) -> float:
    """One term of equation 14."""
    if harm <= 0:
        return term.weight
    return term.weight * (1 - harm / term.bound) if harm < term.bound else 0.0


@inner_kernel
def carrying_greed(terms: Records, road: Records, convoy: Records, deterrent_size: int) -> float:
    """Of sending aid with a convoy."""
    total = terms[EQUITY].weight + terms[PRIORITY].weight + greed(terms[RELIABILITY], road.loss)
    total += greed(terms[ARRIVAL], convoy.arrive) + greed(terms[COST], convoy.kit_cost)
    if terms[SECURITY].weight > 0:
        risk = assault_probability(road.assault, road.assault_min, convoy.size, deterrent_size)
        total += greed(terms[SECURITY], risk)
    return total


@inner_kernel
def delivery_greed(terms: Records, share: float, priority_forgone: float) -> float:
    """Of leaving aid at a node that has this share of its demand. It harms no other criterion."""
    others = 1 - terms[EQUITY].weight - terms[PRIORITY].weight
    return others + greed(terms[EQUITY], share) + greed(terms[PRIORITY], priority_forgone)
