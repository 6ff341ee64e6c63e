"""The paper's rules and their plan checker: R1 to R9."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import networkx as nx

from hybrid_relief.problem.cargo import AID
from hybrid_relief.problem.criteria import Criteria
from hybrid_relief.problem.instance import Instance, Road, open_arcs
from hybrid_relief.problem.plan import Convoy, Plan, VehicleLoad
from hybrid_relief.problem.units import amount_of, whole_kits
from hybrid_relief.rules.replay import TOLERANCE, Replay, Violation, describe


def return_distances(instance: Instance, depots: Iterable[str]) -> dict[str, dict[str, float]]:
    """Return, for each depot, the km to it by the shortest open path from each node that has one."""
    backwards = _backwards(instance)
    return {depot: nx.single_source_dijkstra_path_length(backwards, depot) for depot in set(depots)}


def ways_home(instance: Instance, plan: Plan) -> dict[str, list[Road]]:
    """Return, by vehicle id, the roads of the shortest path from its last stop to its depot."""
    backwards, itineraries = _backwards(instance), plan.itineraries()
    depots = {vehicle.depot for vehicle in plan.vehicles}
    onwards = {depot: nx.dijkstra_predecessor_and_distance(backwards, depot)[0] for depot in depots}

    @cache
    def way_home(depot: str, node: str) -> list[Road]:
        roads = []
        while node != depot:
            head = onwards[depot][node][0]
            roads.append(backwards[head][node]["road"])
            node = head
        return roads

    return {
        vehicle.id: way_home(vehicle.depot, legs[-1][0].destination)
        for vehicle in plan.vehicles
        if (legs := itineraries[vehicle.id])
    }


def _backwards(instance: Instance) -> nx.DiGraph:
    """Return the open roads as a graph with every arc reversed."""
    backwards = nx.DiGraph()
    backwards.add_nodes_from(node.id for node in instance.nodes)
    # Of parallel roads the shortest is added last, and stays.
    for road, tail, head in sorted(open_arcs(instance), key=lambda arc: -arc[0].length):
        backwards.add_edge(head, tail, weight=road.length, road=road)
    return backwards


class PaperReplay(Replay):
    """The replay of a plan in which handling takes no time, and the ways home are implied."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        super().__init__(instance, plan)
        self.way_home = return_distances(instance, (vehicle.depot for vehicle in self.vehicles))
        for convoy in plan.convoys:
            # At one instant, arrivals come before departures.
            kits = convoy.load / instance.kit
            self.stock_changes[convoy.origin, AID].append((convoy.depart + TOLERANCE, -kits))
            self.stock_changes[convoy.destination, AID].append((convoy.arrive, kits))

    def violations(self) -> Iterator[Violation]:
        yield from self.fleet()
        yield from self.one_convoy_per_arc()
        yield from self.gathering()
        yield from self.speeds()
        yield from self.loads()
        yield from self.stocks()
        yield from self.deliveries()
        yield from self.leftovers()
        yield from self.last_trips()

    def criteria(self) -> Criteria:
        last_arrival = max((convoy.arrive for convoy in self.plan.convoys), default=0.0)
        return self.measure(last_arrival, lambda depot, stop: self.way_home[depot].get(stop, 0))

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


# Convoys fix only totals. Which vehicle carries what, and which of two alike drives on, is chosen in so many
# rounds, so that less aid is moved between vehicles.
_ROUNDS = 2
_MOST_PARTNERS = 60  # keeps the swaps linear in the fleet


@dataclass(eq=False)
class _VehicleLeg:
    """One vehicle's part in a convoy, linked to that vehicle's legs before and after."""

    convoy: Convoy
    kits: int
    capacity: int
    before: "_VehicleLeg | None" = None
    after: "_VehicleLeg | None" = None

    @property
    def kits_before(self) -> int:
        return self.before.kits if self.before else 0

    @property
    def kits_after(self) -> int:
        return self.after.kits if self.after else 0


def with_less_handling(instance: Instance, plan: Plan) -> Plan:
    """Return a valid plan with less handling, or the same plan if none can be saved."""
    types = {kind.id: kind for kind in instance.vehicle_types}
    itineraries, first_legs = plan.itineraries(), dict[str, _VehicleLeg]()
    # Aid moved to a vehicle with another rate would change the cost.
    sharing: dict[tuple[float, int, float], list[_VehicleLeg]] = defaultdict(list)
    alike: dict[tuple[str, str, str], list[_VehicleLeg]] = defaultdict(list)
    for vehicle in plan.vehicles:
        kind = types[vehicle.type]
        room = whole_kits(kind.capacity, instance.kit)
        legs = [
            _VehicleLeg(convoy, round(load / instance.kit), room) for convoy, load in itineraries[vehicle.id]
        ]
        for before, after in pairwise(legs):
            before.after, after.before = after, before
        for leg in legs:
            first_legs.setdefault(vehicle.id, leg)
            sharing[leg.convoy.depart, id(leg.convoy), kind.cost_per_load_km].append(leg)
            alike[vehicle.type, vehicle.depot, leg.convoy.destination].append(leg)
    groups = sorted(sharing.values(), key=lambda legs: legs[0].convoy.depart)
    handled = _handling(groups)
    # Aid fans out, so the later legs tell best what each vehicle should be given at the start.
    for legs in reversed(groups):
        _share(legs, looking_back=False)
    for _ in range(_ROUNDS):
        for arrivals in alike.values():
            _swap_onward_legs(arrivals)
        for legs in (*groups, *reversed(groups)):
            _share(legs, looking_back=True)
    if _handling(groups) >= handled:
        return plan
    lighter = _rewritten(plan, first_legs, instance.kit)
    return lighter if PaperReplay(instance, lighter).verdict().valid else plan


def _handling(groups: list[list[_VehicleLeg]]) -> int:
    """Return the number of kits that are put on vehicles."""
    return sum(max(0, leg.kits - leg.kits_before) for legs in groups for leg in legs)


def _share(legs: list[_VehicleLeg], looking_back: bool) -> None:
    """Share a convoy's load among its vehicles so that their loads change as little as possible.

    Each is filled to what it carries both before and after, then before or after, and then to capacity.
    """
    if len(legs) == 1:
        return
    left = sum(leg.kits for leg in legs)
    levels = []
    for leg in legs:
        low, high = sorted((leg.kits_before if looking_back else leg.kits_after, leg.kits_after))
        levels.append((low, min(max(leg.kits, low), high), high, leg.capacity))
        leg.kits = int(leg.after is None)  # R8
        left -= leg.kits
    # Those that end here take what is delivered here.
    order = sorted(zip(legs, levels, strict=True), key=lambda pair: pair[0].after is not None)
    for stage in range(4):
        for leg, level in order:
            more = max(0, min(left, level[stage] - leg.kits))
            leg.kits += more
            left -= more


def _swap_onward_legs(arrivals: list[_VehicleLeg]) -> None:
    """Swap the onward routes of like vehicles where one would unload what the other loads."""
    loading = [leg for leg in arrivals if leg.kits_after > leg.kits]
    for giver in (leg for leg in arrivals if leg.kits > leg.kits_after):
        for taker in loading[:_MOST_PARTNERS]:
            now = max(0, taker.kits_after - taker.kits)
            swapped = max(0, taker.kits_after - giver.kits) + max(0, giver.kits_after - taker.kits)
            if swapped < now and _can_follow(giver, taker.after) and _can_follow(taker, giver.after):
                giver.after, taker.after = taker.after, giver.after
                for leg in (giver, taker):
                    if leg.after:
                        leg.after.before = leg
                loading.remove(taker)
                break


def _can_follow(leg: _VehicleLeg, onward: _VehicleLeg | None) -> bool:
    return leg.convoy.arrive <= onward.convoy.depart if onward else leg.kits > 0


def _rewritten(plan: Plan, first_legs: dict[str, _VehicleLeg], kit: float) -> Plan:
    trips: dict[int, list[VehicleLoad]] = defaultdict(list)
    for name, first in first_legs.items():
        leg: _VehicleLeg | None = first
        while leg:
            trips[id(leg.convoy)].append(VehicleLoad.model_construct(id=name, load=amount_of(leg.kits, kit)))
            leg = leg.after
    convoys = (convoy.model_copy(update={"vehicles": tuple(trips[id(convoy)])}) for convoy in plan.convoys)
    return plan.model_copy(update={"convoys": tuple(convoys)})
