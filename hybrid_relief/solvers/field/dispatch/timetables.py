"""Timetables: the compact form in which dispatch searches hand plans to each other."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hybrid_relief.problem.calendar import midnight_before
from hybrid_relief.problem.plan import Handling, Plan
from hybrid_relief.problem.units import Floats, Ints
from hybrid_relief.solvers.field.dispatch.operation import NONE, Operation


@dataclass(frozen=True, eq=False)
class Timetable:
    """A plan as teams with their stops and drops. Team 0 has no vehicles, and the teams under way come next.

    A plan from a file need not have this form. It is then kept whole in `plan`, and the arrays only
    approximate it, with no tables or times, for the search to start from.
    """

    members: Ints  # rows of (team, class)
    not_before: Floats  # by team
    stops: Ints  # rows of (team, place, store or NONE, the table of the leg there), each team's in order
    times: Floats  # by stop: (arrival, ready to leave)
    drops: Ints  # rows of (team, position of the stop, member, need, lot, units)
    handlings: Floats  # by drop: the start and end of its loading, and those of its unloading
    plan: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, dtype=np.uint8))  # compressed JSON


def nearest_timetable(operation: Operation, plan: Plan) -> Timetable:
    """Return the timetable nearest to what the free vehicles do in a plan, which need not be valid."""
    reader = _Reader(operation, plan)
    return Timetable(
        members=np.array(reader.members, dtype=np.int64).reshape(-1, 2),
        not_before=np.array(reader.not_before),
        stops=np.array(reader.stops, dtype=np.int64).reshape(-1, 4),
        times=np.zeros((len(reader.stops), 2)),
        drops=np.array(reader.drops, dtype=np.int64).reshape(-1, 6),
        handlings=np.zeros((len(reader.drops), 4)),
    )


class _Reader:
    """Reads a plan's handlings into rows. Vehicles that drive all the same convoys are one team."""

    def __init__(self, operation: Operation, plan: Plan) -> None:
        self.members, self.stops, self.drops = (list[tuple[int, ...]]() for _ in range(3))
        self.not_before, self._operation, self._left = [0.0], operation, operation.lots["units"].copy()
        self._need_of = {name: number for number, name in enumerate(operation.need_ids)}
        self._handlings: dict[str | None, list[Handling]] = defaultdict(list)
        fixed = {(each.vehicle, each.start) for each in (operation.start.fixed or plan).handlings or ()}
        for each in sorted(plan.handlings or (), key=lambda each: (each.start, each.end)):
            if each.node in operation.place_of and not (
                operation.start.fixed and (each.vehicle, each.start) in fixed
            ):
                self._handlings[each.vehicle].append(each)
        for each in self._handlings[None]:
            self._add_drops(0, 0, 0, each, operation.store_of.get(each.node, NONE), each.start)
        for names, classes in self._teams(plan):
            self._add_team(names, classes)

    def _teams(self, plan: Plan) -> list[tuple[list[str], list[int]]]:
        """Return the names and classes of each team's vehicles."""
        operation, classes = self._operation, self._operation.start.vehicles
        teams = [
            ([classes[k].names[n] for k, n in team], [k for k, _ in team]) for team in operation.under_way
        ]
        idle = Counter({kind: each.count for kind, each in enumerate(classes)})
        idle.subtract(kind for team in operation.under_way for kind, _ in team)
        taken, itineraries = {name for names, _ in teams for name in names}, plan.itineraries()
        together: dict[tuple, tuple[list[str], list[int]]] = defaultdict(lambda: ([], []))
        begins = {name: own[0].start for name, own in self._handlings.items() if own}
        for vehicle in sorted(plan.vehicles, key=lambda each: begins.get(each.id, np.inf)):
            convoys = tuple(
                id(convoy) for convoy, _ in itineraries[vehicle.id] if convoy.depart >= operation.now
            )
            fitting = (
                kind
                for kind in sorted(+idle, key=lambda kind: classes[kind].free_from)
                if (classes[kind].type, classes[kind].depot) == (vehicle.type, vehicle.depot)
                and vehicle.id in (classes[kind].names or (vehicle.id,))
            )
            if convoys and vehicle.id not in taken and (kind := next(fitting, NONE)) != NONE:
                idle[kind] -= 1
                names, kinds = together[convoys, vehicle.depot]
                names.append(vehicle.id)
                kinds.append(kind)
        return teams + list(together.values())

    def _add_team(self, names: list[str], classes: list[int]) -> None:
        operation, team, lead = self._operation, len(self.not_before), self._operation.classes[classes[0]]
        is_under_way, calendar = team <= len(operation.under_way), self._operation.calendar
        store, minute = len(operation.store_places) + team - 1 if is_under_way else NONE, 0.0
        rows, seen = [(team, lead["start"], store, NONE)], set[int]()
        steps = [(each, member) for member, name in enumerate(names) for each in self._handlings[name]]
        steps.sort(key=lambda step: (step[0].start, step[0].end))
        for each, member in steps:
            place = operation.place_of[each.node]
            if each.unloaded and store != NONE:
                if rows[-1][1:3] != (place, NONE) or member in seen:
                    rows, seen = [*rows, (team, place, NONE, NONE)], set()
                seen.add(member)
                self._add_drops(team, len(rows) - 1, member, each, store, minute)
            if each.load and each.node in operation.store_of:
                store, minute = operation.store_of[each.node], each.start
                if rows[-1][1:3] != (place, store):
                    rows.append((team, place, store, NONE))
        self.stops += [*rows, (team, lead["home"], NONE, NONE)]
        self.members += [(team, kind) for kind in classes]
        is_hired_now = (
            steps
            and lead["day_cost"]
            and not is_under_way
            and steps[0][0].node == operation.start.vehicles[classes[0]].node
        )
        self.not_before.append(midnight_before(calendar.offset, steps[0][0].start) if is_hired_now else 0.0)

    def _add_drops(
        self, team: int, position: int, member: int, handling: Handling, store: int, minute: float
    ) -> None:
        """Add what comes off in a handling, from the lots that a store has by a minute, if it can."""
        operation, items = self._operation, len(self._operation.item_of)
        needs = [
            (self._need_of[name], n) for name, n in (handling.deliver or {}).items() if name in self._need_of
        ]
        if handling.node in operation.store_of:
            transfers = len(operation.need_ids) + operation.store_of[handling.node] * items
            needs += [(transfers + operation.item_of[name], n) for name, n in (handling.unload or {}).items()]
        for need, units in needs if store != NONE else ():
            at = store * items + operation.needs["item"][need]
            own = range(operation.first_lot[at], operation.first_lot[at + 1])
            # The latest lots that are there go first, and then those that come soonest.
            for lot in sorted(
                own, key=lambda lot: ((each := operation.lots["minute"][lot]) > minute, abs(each - minute))
            ):
                if operation.lots["member"][lot] in (NONE, member) and (taken := min(units, self._left[lot])):
                    self._left[lot], units = self._left[lot] - taken, units - taken
                    self.drops.append((team, position, member, need, lot, taken))
            if units and team and store < len(operation.store_places):
                self.drops.append(
                    (team, position, member, need, len(operation.lots) - operation.transfer_count + at, units)
                )
