"""The state from which an operation is planned. A fresh one is the case at minute 0."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from hybrid_relief.problem.cargo import Lot, Units, cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan

NO_PARTY = -1


class VehicleClass(NamedTuple):
    """Vehicles that are alike: of one type, with one depot, and free at one node from one minute."""

    type: str
    depot: str
    count: int  # type: ignore[assignment]
    node: str
    arrived: float = 0.0  # at that node; they must leave an unsafe one on the same day
    free_from: float = 0.0
    leave_from: float = 0.0  # later than that if they are held up, though they may be handled meanwhile
    is_hired: bool = False  # their fixed cost is spent
    names: tuple[str, ...] = ()  # if they have any yet
    loads: tuple[int, ...] = ()  # the kits on each, if they carry any
    aboard: tuple[Units, ...] = ()  # the same by item, where the instance `needs_dispatching`
    party: int = NO_PARTY  # numbers the vehicles under way that drive on together
    is_stranded: bool = False  # they cannot reach their depot, and may end at any safe place
    keeps_load: bool = False  # it can reach no store, so what no site takes may stay aboard


@dataclass(frozen=True, eq=False)
class StartState:
    """The vehicles and the stock that are free to plan with, and what is settled already."""

    vehicles: tuple[VehicleClass, ...]
    lots: tuple[Lot, ...]
    received: Mapping[str, int] = field(default_factory=dict)  # units by need; the rest is still needed
    fixed: Plan | None = None  # the convoys and handlings that stand, with their criteria and the events
    may_leave_stock: bool = False  # aid may end at a hub or at another's store

    @classmethod
    def at_depots(cls, instance: Instance) -> "StartState":
        """Return the state at minute 0."""
        counts, calendar = Counter[tuple[str, str, float]](), instance.calendar
        for group in instance.fleet:
            counts[group.type, group.depot, max(0.0, calendar.minute(group.free_from))] += group.count
        vehicles = (
            VehicleClass(kind, depot, count, depot, free_from=minute)
            for (kind, depot, minute), count in counts.items()
            if count
        )
        return cls(tuple(vehicles), cargo_of(instance).lots)
