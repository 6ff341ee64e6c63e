"""The network unrolled in time: every departure that a plan may need in order to meet a deadline."""

import heapq
import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.paper.bounds.arrivals import Paths, districts, drivers
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.arrays import Floats, Ints

# Sums of the same minutes in another order differ by rounding, and are one moment.
_SAME_MOMENT = 1e-11
_COARSEST = 1 / 8
_FINEST = 1 / 512


@dataclass(frozen=True, eq=False)
class Legs:
    """A leg is one way to run an arc's convoy: a departure and a speed. Every array is by leg."""

    arc: Ints
    minutes: Floats  # types that need longer cannot join
    depart: Floats
    start: Ints  # the slot that it leaves from
    end: Ints  # the slot that it arrives in
    most_vehicles: Ints  # [leg, type]
    most_load: Ints

    def __len__(self) -> int:
        return len(self.arc)

    def only(self, kept: NDArray[np.bool_] | Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[kept] for field in fields(self)})


@dataclass(frozen=True, eq=False)
class Grid:
    """Slots are the moments at each node, numbered by node and then by time."""

    legs: Legs
    first_slot: Ints  # by node, and then the number of slots
    exact: bool  # no arrival was rounded
    holds_until: float  # every deadline from the given one to just under this one has the same grid


class _Ride(NamedTuple):
    """An arc at one speed. Sets of types are bits, with one more bit for aid."""

    arc: int
    head: int
    minutes: float
    setting_pace: int
    keeping_up: int
    onward: float  # the least minutes from the head to any demand


class Unroller:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.fleet = drivers(network, districts(network))
        minutes = np.where(self.fleet > 0, network.minutes, math.inf)
        # Some convoy is on the road at every moment of a plan that leaves as early as it can.
        self.horizon = float(np.where(self.fleet > 0, minutes, 0).max(axis=1, initial=0).sum())
        backwards = Paths(network.node_count, network.head, network.tail)
        sinks = np.flatnonzero(network.demand).tolist()
        onward = backwards.shortest(sinks, minutes.min(axis=1, initial=math.inf)).tolist()
        aid = 1 << len(network.capacity)
        self._rides: list[list[_Ride]] = [[] for _ in onward]
        for arc, by_type in enumerate(minutes.tolist()):
            head = int(network.head[arc])
            for pace in sorted(set(by_type) - {math.inf}):
                setting = sum(1 << kind for kind, own in enumerate(by_type) if own == pace)
                keeping = sum(1 << kind for kind, own in enumerate(by_type) if own <= pace) | aid
                self._rides[network.tail[arc]].append(_Ride(arc, head, pace, setting, keeping, onward[head]))
        self._at_start = [aid if kits else 0 for kits in network.supply.tolist()]
        for kind, depot in zip(network.class_type.tolist(), network.class_depot.tolist(), strict=True):
            self._at_start[depot] |= 1 << kind

    def finest(self, deadline: float, most_legs: int, round_up: bool = False) -> Grid | None:
        """The exact grid if it is small enough, else the finest that is. None if even a coarse one is not."""
        if grid := self.unroll(deadline, 0, most_legs):
            return grid
        share = _COARSEST
        while share >= _FINEST and (finer := self.unroll(deadline, share * deadline, most_legs, round_up)):
            grid, share = finer, share / math.sqrt(2)
        return grid

    def unroll(self, deadline: float, spacing: float, most_legs: int, round_up: bool = False) -> Grid | None:
        """Sweep forward in time; each arrival is a moment at which convoys may leave.

        An arrival within `spacing` of a node's last moment is rounded down to it, which keeps every plan,
        or up, which keeps only real ones. The first of a type, or of aid, always gets its own moment.
        """
        present = self._at_start.copy()
        moments = [[0.0] for _ in present]
        on_road: list[tuple[float, int, _Ride, float, int]] = []
        legs: list[tuple[int, float, float, int, int]] = []
        exact, holds_until, noise = True, math.inf, _SAME_MOMENT * deadline

        def leave(node: int, time: float) -> None:
            nonlocal holds_until
            for ride in self._rides[node]:
                if present[node] & ride.setting_pace:
                    if (done := time + ride.minutes + ride.onward) > deadline + noise:
                        holds_until = min(holds_until, done)
                    else:
                        aboard = present[node] & ride.keeping_up
                        heapq.heappush(on_road, (time + ride.minutes, aboard, ride, time, len(moments[node])))

        for node in range(len(present)):
            leave(node, 0.0)
        while on_road:
            if len(legs) + len(on_road) > most_legs:
                return None
            time, aboard, ride, depart, start = heapq.heappop(on_road)
            last = moments[ride.head][-1]
            if aboard & ~present[ride.head] or time >= last + max(spacing, noise):
                present[ride.head] |= aboard
                moments[ride.head].append(time)
                leave(ride.head, time)
            elif time > last + noise:
                exact = False
                if round_up:
                    heapq.heappush(on_road, (last + spacing, aboard, ride, depart, start))
                    continue
            legs.append((ride.arc, ride.minutes, depart, start - 1, len(moments[ride.head]) - 1))
        first_slot = np.cumsum([0, *map(len, moments)])
        return Grid(self._as_arrays(legs, first_slot), first_slot, exact, holds_until)

    def _as_arrays(self, legs: list[tuple[int, float, float, int, int]], first_slot: Ints) -> Legs:
        network, table = self.network, np.array(legs, dtype=np.float64).reshape(-1, 5)
        arc, start, end = table[:, [0, 3, 4]].astype(np.int64).T
        return Legs(
            arc=arc,
            minutes=table[:, 1],
            depart=table[:, 2],
            start=first_slot[network.tail[arc]] + start,
            end=first_slot[network.head[arc]] + end,
            most_vehicles=self.fleet[arc] * (network.minutes[arc] <= table[:, 1, None]),
            most_load=np.full(len(arc), network.deliver),
        )
