"""What a model has to cover: who may drive where, and how large anything can get in a plan worth having."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.engine.solution import Solution
from hybrid_relief.paper.bounds.earliest import earliest_aid, earliest_vehicles
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import Objective

# Floors and caps are eased by this share, so that rounding never cuts off the plan that they came from.
_EASE = 1e-8
# The judge lets cost pass the budget by this share, so a bound must cover such plans too.
_BUDGET_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Scope:
    """A pool is a set of classes of one type whose vehicles the model does not tell apart."""

    network: Network
    objective: Objective
    floors: dict[str, float]
    caps: dict[str, float]  # inf where there is none
    pools: list[list[int]]
    pool_type: Ints
    ready: Floats  # [arc, pool]: no vehicle of the pool is at the arc's tail before this
    aid_ready: Floats  # [node]
    most_vehicles: Ints  # [arc, pool]
    most_load: Ints  # [arc]

    def weighs(self, criterion: str) -> bool:
        """Whether a model must know the criterion's value."""
        return criterion in self.objective.active or criterion in self.objective.limits

    @property
    def priced(self) -> bool:
        return is_priced(self.network, self.objective)

    @property
    def cell_count(self) -> int:
        """The pairs of an arc and a pool that may use it: the measure of a model's size."""
        return int(np.count_nonzero(self.most_vehicles))

    def restricted(self, allowed: NDArray[np.bool_]) -> "Scope":
        """To the pairs of an arc and a pool that `allowed` marks. A model on such a scope proves nothing."""
        most_vehicles = self.most_vehicles * allowed
        room = most_vehicles @ self.network.capacity[self.pool_type]
        return replace(self, most_vehicles=most_vehicles, most_load=np.minimum(self.most_load, room))


def is_priced(network: Network, objective: Objective) -> bool:
    return "cost" in (*objective.active, *objective.limits) or math.isfinite(network.budget)


def ceiling_of(limit: float) -> float:
    """No plan that the objective admits is above this."""
    return (limit + _EASE) * (1 + _EASE)


def make_scope(
    network: Network,
    objective: Objective,
    incumbent: Solution | None = None,
    floors: Mapping[str, float] | None = None,
    *,
    pooled: bool,
) -> Scope:
    """Leaves out no plan that is as good as the incumbent."""
    eased = {name: max(0.0, (floors or {}).get(name, 0.0)) * (1 - _EASE) for name in CRITERIA}
    caps = criterion_caps(objective, incumbent, eased)
    caps |= {name: min(caps[name], ceiling_of(most)) for name, most in objective.limits.items()}
    caps["cost"] = min(caps["cost"], network.budget * (1 + _BUDGET_SLACK))
    pools = _pools(network) if pooled else [[group] for group in range(len(network.class_type))]
    leaders = np.array([pool[0] for pool in pools], dtype=np.int64)
    pool_type = network.class_type[leaders]
    ready = np.zeros((network.arc_count, len(pools)))
    for index, pool in enumerate(pools):
        first = earliest_vehicles(network, int(pool_type[index]), network.class_depot[pool])
        ready[:, index] = first[network.tail]
    minutes = network.minutes[:, pool_type]
    aid_ready = earliest_aid(network, ready, minutes)

    def in_time(arrival: Floats) -> NDArray[np.bool_]:
        return np.isfinite(arrival) & (arrival <= caps["time"])

    may_drive = in_time(ready + minutes) & np.isfinite(network.return_km[leaders].T[network.head])
    fleet = np.array([network.class_count[pool].sum() for pool in pools], dtype=np.int64)
    trip_cost = np.outer(network.length, network.cost_per_km[pool_type]) + network.cost_fixed[pool_type]
    most_vehicles = np.minimum(fleet, _affordable(caps["cost"], trip_cost)).astype(np.int64) * may_drive
    may_carry = in_time(np.maximum(ready, aid_ready[network.tail, None]) + minutes)
    room = (most_vehicles * may_carry) @ network.capacity[pool_type].astype(float)
    most_load = _most_load(network, caps, room)
    return Scope(
        network, objective, eased, caps, pools, pool_type, ready, aid_ready, most_vehicles, most_load
    )


def criterion_caps(
    objective: Objective, incumbent: Solution | None, floors: Mapping[str, float]
) -> dict[str, float]:
    """Past its cap, a criterion loses to the incumbent even with all the others at their floors."""
    caps = dict.fromkeys(CRITERIA, math.inf)
    if incumbent is None:
        return caps
    best, p = objective.value(incumbent.criteria) * (1 + _EASE), objective.p
    for index, name in enumerate(CRITERIA):
        if name in objective.active:
            others = objective.value({**floors, name: 0.0})
            left = best if math.isinf(p) else max(0.0, best**p - others**p) ** (1 / p)
            cap = objective.ideal[index] + left * objective.span[index] / objective.weights[index]
            caps[name] = max(cap, incumbent.criteria[name]) * (1 + _EASE)
    return caps


def _pools(network: Network) -> list[list[int]]:
    """Classes of one type that can get home from the same nodes differ only in what the way home costs."""
    pools = defaultdict(list)
    for group, kind in enumerate(network.class_type.tolist()):
        pools[kind, np.isfinite(network.return_km[group]).tobytes()].append(group)
    return list(pools.values())


def _most_load(network: Network, caps: Mapping[str, float], room: Floats) -> Ints:
    """A kit crosses an arc once at most (R2). Undelivered kits may move too (R7), so all supply counts."""
    limits = [
        room,
        np.full(network.arc_count, float(network.supply.sum())),
        _affordable(caps["reliability"], network.kit * network.loss),
        _affordable(caps["security"], network.kit * network.assault_min),
        _affordable(caps["cost"], network.length * network.cost_per_kit_km.min(initial=np.inf)),
    ]
    return np.minimum.reduce(limits).astype(np.int64)


def _affordable(cap: float, price: Floats) -> Floats:
    if math.isinf(cap):
        return np.full(price.shape, np.inf)
    return np.floor(np.divide(cap, price, out=np.full(price.shape, np.inf), where=price > 0) + 1e-6)
