"""Samples blocked roads and assaults, and summarises what a plan then delivers."""

import hashlib
import json
import math
from collections import Counter, defaultdict

import numpy as np

from hybrid_relief.files.loading import Source, load_valid
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.arrays import Floats
from hybrid_relief.problem.errors import InputError, whole_number_problems
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.stress.losses import ConvoyEvents, LossSimulator
from hybrid_relief.stress.outcome import RoadRisk, SiteRisk, Stress

DEFAULT_DRAWS = 10_000
_MAX_DRAWS = 10_000_000
_BATCH = 5_000  # draws that are simulated at once, which bounds the memory


def stress_test(
    instance: Source, plan: Plan | PathLike, *, draws: int = DEFAULT_DRAWS, seed: int = 0
) -> Stress:
    """Simulate blocked roads and assaults. Plans that are given the same seed face the same draws."""
    if problems := list(whole_number_problems(draws=(draws, 2, _MAX_DRAWS), seed=(seed, 0, 2**64))):
        raise InputError(problems)
    return simulate(*load_valid(instance, plan), int(draws), int(seed))


def simulate(instance: Instance, plan: Plan, draws: int, seed: int) -> Stress:
    """Return the stress test of a plan that is already known to be valid."""
    simulator, totals = LossSimulator(instance, plan), []
    received, nothing = np.zeros(len(simulator.sites)), np.zeros(len(simulator.sites))
    for first in range(0, draws, _BATCH):
        count = min(_BATCH, draws - first)
        amounts = simulator.delivered(count, _EventSampler(simulator, seed, first, count).events_of)
        totals.append(amounts.sum(axis=0))
        received += amounts.sum(axis=1)
        nothing += (amounts == 0).sum(axis=1)
    sites = [
        SiteRisk(site.id, site.label, plan.deliveries.get(site.id, 0.0), got / draws, none / draws)
        for site, got, none in zip(simulator.sites, received.tolist(), nothing.tolist(), strict=True)
    ]
    roads = _road_risks(instance, plan, simulator)
    return Stress(
        planned=instance.deliver, seed=seed, delivered=np.concatenate(totals), _sites=sites, _roads=roads
    )


class _EventSampler:
    """Samples one batch of draws with common random numbers, so that plans can be compared draw by draw.

    A blockage depends only on the seed and the road. An assault depends also on the direction, and on how
    many convoys went that way before, so that convoys on one road are assaulted independently.
    """

    def __init__(self, simulator: LossSimulator, seed: int, first_draw: int, count: int) -> None:
        self._roads, self._batch, self._count = simulator.roads, (seed, first_draw), count
        self._assault_keys: dict[int, tuple[str | int, ...]] = {}  # by id(convoy)
        earlier = Counter[tuple[str, str]]()
        for convoy in simulator.convoys:
            arc = convoy.road, convoy.origin
            # The first convoy's key has no number, so that a seed gives the results it gave in 0.1.0.
            self._assault_keys[id(convoy)] = (*arc, earlier[arc]) if earlier[arc] else arc
            earlier[arc] += 1

    def events_of(self, convoy: Convoy) -> ConvoyEvents:
        blocked = self._uniform(convoy.road) >= self._roads[convoy.road].availability
        return ConvoyEvents(blocked, self._uniform(*self._assault_keys[id(convoy)]))

    def _uniform(self, *key: str | int) -> Floats:
        stream = int.from_bytes(hashlib.sha256(json.dumps(key).encode()).digest()[:8])
        return np.random.default_rng([*self._batch, stream]).random(self._count)


def _road_risks(instance: Instance, plan: Plan, simulator: LossSimulator) -> list[RoadRisk]:
    """Return the risks of each road in use, the greatest loss first."""
    convoys, label = defaultdict(list), {node.id: node.label for node in instance.nodes}
    for convoy in plan.convoys:
        convoys[convoy.road].append(convoy)
    # One scenario for each road, in which that road alone is blocked.
    scenario = {road: index for index, road in enumerate(convoys)}
    indices, no_assault = np.arange(len(scenario)), np.ones(len(scenario))
    delivered = simulator.delivered(
        len(scenario), lambda convoy: ConvoyEvents(indices == scenario[convoy.road], no_assault)
    )
    risks = []
    for (name, using), amount in zip(convoys.items(), delivered.sum(axis=0).tolist(), strict=True):
        road = simulator.roads[name]
        unharmed = math.prod(1 - simulator.assault_chance(convoy, len(convoy.vehicles)) for convoy in using)
        between = f"{label[road.origin]} – {label[road.destination]}"
        loss = round(instance.deliver - amount, 9)
        risks.append(RoadRisk(name, between, loss, round(1 - road.availability, 12), 1 - unharmed))
    return sorted(risks, key=lambda risk: (-risk.loss, -risk.chance_blocked - risk.chance_assault))
