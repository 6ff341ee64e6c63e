"""The order of convoys (R3, R4, R6): who hands what to whom, and so who waits for whom."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hybrid_relief.paper.decomposition import decompose
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.models.formulation import Expression, Formulation, Rows, Variables, assign, total

Pair = tuple[int, int]


@dataclass(frozen=True)
class Handovers:
    """Whole totals can always be split into whole handovers, so these need not be integer variables."""

    vehicles: Variables  # [arc in, arc out, pool]
    kits: Variables  # [arc in, arc out]


@dataclass(frozen=True)
class Clock:
    """Minutes where time counts. Otherwise a convoy takes one tick, which still bars circular waits."""

    duration: dict[int, Expression]
    horizon: float


def meeting_pairs(f: Formulation) -> list[Pair]:
    return [(first, then) for first in f.pools_on for then in f.leaving[f.head[first]]]


def add_handovers(f: Formulation, pairs: Iterable[Pair]) -> Handovers:
    most_vehicles, most_load = f.scope.most_vehicles, f.scope.most_load
    kits = {(first, then): min(most_load[first], most_load[then]) for first, then in pairs}
    vehicles = {
        (first, then, pool): min(most_vehicles[first, pool], most_vehicles[then, pool])
        for first, then in kits
        for pool in f.pools_on[first]
        if most_vehicles[then, pool]
    }
    handovers = Handovers(f.variables("handed_vehicles", vehicles), f.variables("handed_kits", kits))
    f.require(hand_over_vehicles, handovers.vehicles)
    f.require(hand_over_kits, handovers.kits)
    return handovers


def hand_over_vehicles(f: Formulation, handed: Variables) -> Rows:
    """R3. With the balance at the node, whatever a convoy is not handed starts there."""
    for (arc, pool), vehicles in f.vehicles.items():
        onward = total(handed.get((arc, then, pool), 0) for then in f.leaving[f.head[arc]])
        yield onward == vehicles - f.finishing[arc, pool]
        yield total(handed.get((first, arc, pool), 0) for first in f.entering[f.tail[arc]]) <= vehicles


def hand_over_kits(f: Formulation, handed: Variables) -> Rows:
    """R6: whatever a convoy is not handed comes from the node's own supply."""
    for arc, load in f.load.items():
        yield total(handed.get((arc, then), 0) for then in f.leaving[f.head[arc]]) <= load
        yield total(handed.get((first, arc), 0) for first in f.entering[f.tail[arc]]) <= load
    for node, supply in enumerate(f.network.supply.tolist()):
        passed = total(handed.get((first, then), 0) for first in f.entering[node] for then in f.leaving[node])
        yield f.load_on(f.leaving[node]) - passed <= supply


def add_waiting(f: Formulation, handovers: Handovers, clock: Clock, time: Any) -> None:
    f.depart = f.variables("depart", dict.fromkeys(f.pools_on, clock.horizon))
    waits = f.variables("waits", dict.fromkeys(handovers.kits, 1), whole=True)
    f.require(hand_over_if_waited_for, handovers, waits)
    f.require(leave_after_arrival, clock, waits)
    f.require(arrive_in_time, clock, clock.horizon if time is None else time)
    f.require(wait_one_way, waits)
    if time is not None:
        f.require(leave_once_vehicles_can_be_there)

    def start(flows: Flows) -> None:
        times = decompose(f.network, flows).times
        assign(waits, lambda pair: times.keys() >= set(pair) and times[pair[0]][1] <= times[pair[1]][0])

    f.starters.append(start)


def hand_over_if_waited_for(f: Formulation, handovers: Handovers, waits: Variables) -> Rows:
    for (first, then, _), handed in handovers.vehicles.items():
        yield handed <= handed.ub * waits[first, then]
    for pair, handed in handovers.kits.items():
        yield handed <= handed.ub * waits[pair]
        yield waits[pair] <= f.used[pair[0]]
        yield waits[pair] <= f.used[pair[1]]


def leave_after_arrival(f: Formulation, clock: Clock, waits: Variables) -> Rows:
    for (first, then), waiting in waits.items():
        yield f.depart[then] >= f.depart[first] + clock.duration[first] - clock.horizon * (1 - waiting)


def leave_once_vehicles_can_be_there(f: Formulation) -> Rows:
    """Implied by the waits, but not in the linear relaxation."""
    for arc, depart in f.depart.items():
        if ready := float(f.scope.ready[arc, f.pools_on[arc]].min()):
            yield depart >= ready * f.used[arc]


def arrive_in_time(f: Formulation, clock: Clock, time: Expression) -> Rows:
    for arc, depart in f.depart.items():
        yield depart + clock.duration[arc] <= time


def wait_one_way(f: Formulation, waits: Variables) -> Rows:
    """Implied by the times, but not in the linear relaxation."""
    for (first, then), waiting in waits.items():
        if first < then and (then, first) in waits:
            yield waiting + waits[then, first] <= 1
