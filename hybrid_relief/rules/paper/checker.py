"""The plan checker for the paper's rules, R1 to R9."""

from collections.abc import Iterator

from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import Instance, open_arcs
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.common.measuring import measure
from hybrid_relief.rules.common.replay import TOLERANCE, Replay, describe
from hybrid_relief.rules.common.verdict import Violation
from hybrid_relief.rules.paper.returns import return_distances


class PaperReplay(Replay):
    """The replay of a plan in which handling takes no time, and the ways home are implied."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        super().__init__(instance, plan)
        self.way_home = return_distances(instance, (vehicle.depot for vehicle in self.vehicles))
        for convoy in plan.convoys:
            # At one instant, arrivals come before departures.
            self.stock_changes[convoy.origin].append((convoy.depart + TOLERANCE, -convoy.load))
            self.stock_changes[convoy.destination].append((convoy.arrive, convoy.load))

    def violations(self) -> Iterator[Violation]:
        yield from self.fleet()
        yield from self.one_convoy_per_arc()
        yield from self.gathering()
        yield from self.speeds()
        yield from self.loads()
        yield from self.stocks()
        yield from self.deliveries()
        yield from self.last_trips()

    def criteria(self) -> Criteria:
        last_arrival = max((convoy.arrive for convoy in self.plan.convoys), default=0.0)
        return measure(
            self.instance, self.plan, last_arrival, lambda depot, stop: self.way_home[depot].get(stop, 0)
        )

    def one_convoy_per_arc(self) -> Iterator[Violation]:
        """R2: each open direction of a road takes at most one convoy."""
        drivable = {(road.id, tail, head) for road, tail, head in open_arcs(self.instance)}
        driven = set()
        for convoy in self.plan.convoys:
            arc = (convoy.road, convoy.origin, convoy.destination)
            if arc not in drivable:
                yield Violation("R2", f"{describe(convoy)} is not on an open direction of a road")
            if arc in driven:
                yield Violation("R2", f"{describe(convoy)} is not the only one there")
            if not convoy.vehicles:
                yield Violation("R2", f"{describe(convoy)} has no vehicles")
            driven.add(arc)

    def last_trips(self) -> Iterator[Violation]:
        """R8: a vehicle carries aid on its last trip, and has a way home from where that ends."""
        for vehicle in self.vehicles:
            for convoy, load in self.itineraries[vehicle.id][-1:]:
                if load <= self.slack:
                    yield Violation("R8", f"{vehicle.id} is empty on its last trip, in {describe(convoy)}")
                if convoy.destination not in self.way_home[vehicle.depot]:
                    yield Violation("R8", f"{vehicle.id} has no way home from {convoy.destination}")
