"""R4: a convoy moves at the speed of its slowest vehicle."""

import math
from typing import Any

from hybrid_relief.paper.models.constraints.sequence import Clock
from hybrid_relief.paper.models.formulation import Formulation, Rows, Variables, assign, total


def ticks(f: Formulation, count: int) -> Clock:
    return Clock(dict(f.used), float(count))


def add_speeds(f: Formulation, time: Any) -> Clock:
    """For each arc, one binary for each pace that its convoy can have, named by a type that sets it."""
    paces = {arc: _paces(f, arc) for arc in f.pools_on}
    pace = f.variables("pace", {(arc, kind): 1 for arc in paces for kind in paces[arc]}, whole=True)
    f.require(one_pace, paces, pace)
    f.require(no_faster_than_any_vehicle, paces, pace)
    f.require(fast_convoys_hold_little, paces, pace)
    f.require(slow_convoys_arrive_late, paces, pace, time)
    minutes = f.network.minutes

    def sets_pace(arc: int, kind: int, vehicles: Any) -> bool:
        return bool(minutes[arc, f.network.class_type[vehicles > 0]].max(initial=0) == minutes[arc, kind])

    f.starters.append(
        lambda flows: assign(pace, lambda key: sets_pace(key[0], key[1], flows.vehicles[key[0]]))
    )
    duration = {arc: total(paces[arc][kind] * pace[arc, kind] for kind in paces[arc]) for arc in paces}
    return Clock(duration, time.ub)


def one_pace(f: Formulation, paces: dict[int, dict[int, float]], pace: Variables) -> Rows:
    for arc, kinds in paces.items():
        yield total(pace[arc, kind] for kind in kinds) == f.used[arc]


def no_faster_than_any_vehicle(f: Formulation, paces: dict[int, dict[int, float]], pace: Variables) -> Rows:
    for (arc, pool), vehicles in f.vehicles.items():
        own = f.network.minutes[arc, f.scope.pool_type[pool]]
        slow_enough = [pace[arc, kind] for kind, minutes in paces[arc].items() if minutes >= own]
        if len(slow_enough) < len(paces[arc]):
            yield vehicles <= vehicles.ub * total(slow_enough)


def fast_convoys_hold_little(f: Formulation, paces: dict[int, dict[int, float]], pace: Variables) -> Rows:
    """A convoy holds no more than all the vehicles that can keep its pace."""
    pool_type = f.scope.pool_type
    for arc, kinds in paces.items():
        room, own = (
            f.scope.most_vehicles[arc] * f.network.capacity[pool_type],
            f.network.minutes[arc, pool_type],
        )
        most = {kind: int(min(room[own <= minutes].sum(), f.load[arc].ub)) for kind, minutes in kinds.items()}
        if min(most.values()) < f.load[arc].ub:
            yield f.load[arc] <= total(kits * pace[arc, kind] for kind, kits in most.items())


def slow_convoys_arrive_late(
    f: Formulation, paces: dict[int, dict[int, float]], pace: Variables, time: Any
) -> Rows:
    """A pace is set by a vehicle, which first has to get to the arc."""
    floor = f.scope.floors["time"]
    for arc, kinds in paces.items():
        arrival = dict.fromkeys(kinds.values(), math.inf)
        for pool in f.pools_on[arc]:
            minutes = float(f.network.minutes[arc, f.scope.pool_type[pool]])
            arrival[minutes] = min(arrival[minutes], float(f.scope.ready[arc, pool]) + minutes)
        late = [
            (arrival[own] - floor) * pace[arc, kind] for kind, own in kinds.items() if arrival[own] > floor
        ]
        if late:
            yield time >= floor + total(late)


def _paces(f: Formulation, arc: int) -> dict[int, float]:
    """Types that the road slows to the same speed share a pace."""
    by_minutes = {float(f.network.minutes[arc, kind]): kind for kind in f.pools_by_type(arc)}
    return {kind: minutes for minutes, kind in by_minutes.items()}
