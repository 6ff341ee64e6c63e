"""What both decoders share: a convoy for each road of a drive, and the plan that holds them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter

from hybrid_relief.problem.calendar import TIME_TOLERANCE, Calendar
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Convoy, Handling, Plan, Vehicle, VehicleLoad
from hybrid_relief.problem.start_state import StartState
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.rules.handlings import deliveries_of, with_leftovers


class ConvoyLog:
    """The convoys of the drives so far."""

    def __init__(self, network: FieldNetwork, calendar: Calendar) -> None:
        self.convoys: list[Convoy] = []
        self._network, self._calendar = network, calendar
        self._minutes: dict[float, list[float]] = {}  # by speed, then arc
        self._tail, self._head = network.tail.tolist(), network.head.tolist()
        self._overnight = network.overnight.tolist()

    def drive(
        self, loads: Mapping[str, float], speed: float, arcs: list[int], minute: float, planned_arrival: float
    ) -> float:
        """Add the convoys of one drive by the vehicles with these loads, and return when it ends.

        It leaves each safe place as soon as the next can be reached by dusk. If it ends at an unsafe place,
        it arrives as planned: any sooner might strand the vehicles there.
        """
        network, calendar = self._network, self._calendar
        members = tuple(VehicleLoad(id=name, load=load) for name, load in loads.items())
        if speed not in self._minutes:
            self._minutes[speed] = network.minutes(speed).tolist()
        minutes, has_hours = self._minutes[speed], calendar.hours < math.inf or calendar.days_off
        for stretch in self._stretches(arcs):
            if has_hours and self._overnight[self._tail[stretch[0]]]:
                length = sum(minutes[arc] for arc in stretch)
                if not self._overnight[self._head[stretch[-1]]]:
                    minute = max(minute, planned_arrival - length)
                # The search added the same minutes in another order.
                minute = calendar.next_opening(0.0, calendar.hours + TIME_TOLERANCE / 2, minute, length)
            for arc in stretch:
                ends = {"from": network.node_ids[self._tail[arc]], "to": network.node_ids[self._head[arc]]}
                depart, minute = minute, minute + minutes[arc]
                self.convoys.append(
                    Convoy(road=network.road_ids[arc], depart=depart, arrive=minute, vehicles=members, **ends)
                )
        return minute

    def _stretches(self, arcs: list[int]) -> Iterator[list[int]]:
        """Split a path at the safe places on it. Without driving hours there is no need to."""
        first = 0
        for index, arc in enumerate(arcs if self._network.hours < math.inf else (), 1):
            if self._overnight[self._head[arc]]:
                yield arcs[first:index]
                first = index
        if arcs[first:]:
            yield arcs[first:]


def completed(
    instance: Instance,
    start: StartState,
    vehicles: Iterable[Vehicle],
    convoys: Sequence[Convoy],
    handlings: Sequence[Handling],
) -> Plan:
    """Return the fixed part of the plan with these added, less any vehicle that does nothing."""
    fixed = start.fixed or Plan(vehicles=(), convoys=())
    used = {each.id for convoy in convoys for each in convoy.vehicles} | {each.vehicle for each in handlings}
    used -= {each.id for each in fixed.vehicles}
    handlings = tuple(sorted((*(fixed.handlings or ()), *handlings), key=attrgetter("start", "end")))
    plan = Plan.model_construct(
        format=3,
        vehicles=(*fixed.vehicles, *(each for each in vehicles if each.id in used)),
        convoys=tuple(sorted((*fixed.convoys, *convoys), key=attrgetter("depart"))),
        handlings=handlings,
        deliveries=deliveries_of(handlings, cargo_of(instance)),
        day_start=instance.day_start,
        replans=fixed.replans,
    )
    return with_leftovers(instance, plan) if plan.replans else plan
