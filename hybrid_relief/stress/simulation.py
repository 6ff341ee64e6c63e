"""Draws blocked roads and assaults, and sums up what is then delivered."""

import hashlib
import json
import math
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from hybrid_relief.files.loading import Source, load_valid
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError, whole_number_problems
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.stress.cascade import Cascade
from hybrid_relief.stress.outcome import RoadRisk, SiteRisk, Stress

DEFAULT_DRAWS = 10_000
_MOST_DRAWS = 10_000_000
_BATCH = 5_000  # bounds the memory


def stress_test(
    instance: Source, plan: Plan | PathLike, *, draws: int = DEFAULT_DRAWS, seed: int = 0
) -> Stress:
    """Simulate blocked roads and assaults. Plans that are given the same seed face the same draws."""
    if problems := list(whole_number_problems(draws=(draws, 2, _MOST_DRAWS), seed=(seed, 0, 2**64))):
        raise InputError(problems)
    return simulate(*load_valid(instance, plan), int(draws), int(seed))


def simulate(instance: Instance, plan: Plan, draws: int, seed: int) -> Stress:
    cascade, totals = Cascade(instance, plan), []
    received, nothing = np.zeros(len(cascade.sites)), np.zeros(len(cascade.sites))
    for first in range(0, draws, _BATCH):
        count = min(_BATCH, draws - first)
        amounts = cascade.delivered(count, partial(_drawn_fate, cascade, (seed, first), count))
        totals.append(amounts.sum(axis=0))
        received += amounts.sum(axis=1)
        nothing += (amounts == 0).sum(axis=1)
    sites = [
        SiteRisk(site.id, site.label, plan.deliveries.get(site.id, 0.0), got / draws, none / draws)
        for site, got, none in zip(cascade.sites, received.tolist(), nothing.tolist(), strict=True)
    ]
    roads = _road_risks(instance, plan, cascade)
    return Stress(
        planned=instance.deliver, seed=seed, delivered=np.concatenate(totals), _sites=sites, _roads=roads
    )


def _drawn_fate(cascade: Cascade, batch: tuple[int, int], count: int, convoy: Convoy) -> tuple[Any, Floats]:
    """The numbers belong to the road and the direction, not to the plan."""

    def uniform(*key: str) -> Floats:
        name = int.from_bytes(hashlib.sha256(json.dumps(key).encode()).digest()[:8])
        return np.random.default_rng([*batch, name]).random(count)

    return uniform(convoy.road) >= cascade.roads[convoy.road].availability, uniform(
        convoy.road, convoy.origin
    )


def _road_risks(instance: Instance, plan: Plan, cascade: Cascade) -> list[RoadRisk]:
    convoys, label = defaultdict(list), {node.id: node.label for node in instance.nodes}
    for convoy in plan.convoys:
        convoys[convoy.road].append(convoy)
    scenario = {road: index for index, road in enumerate(convoys)}
    indices, lucky = np.arange(len(scenario)), np.ones(len(scenario))
    left = cascade.delivered(len(scenario), lambda convoy: (indices == scenario[convoy.road], lucky)).sum(
        axis=0
    )
    risks = []
    for (name, using), amount in zip(convoys.items(), left.tolist(), strict=True):
        road = cascade.roads[name]
        unharmed = math.prod(1 - cascade.risk(convoy, len(convoy.vehicles)) for convoy in using)
        between, loss = (
            f"{label[road.origin]} – {label[road.destination]}",
            round(instance.deliver - amount, 9),
        )
        risks.append(RoadRisk(name, between, loss, round(1 - road.availability, 12), 1 - unharmed))
    return sorted(risks, key=lambda risk: (-risk.loss, -risk.chance_blocked - risk.chance_assault))
