"""An operation as numbered rows: its places, stores, needs, lots, bays and vehicles.

Weights are in kits, or with items in aid units, as in the network's rates.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from hybrid_relief.jit.state import Records, records
from hybrid_relief.problem.calendar import DAY, TIME_TOLERANCE
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.start_state import NO_PARTY, StartState
from hybrid_relief.problem.units import Floats, whole_kits
from hybrid_relief.roads.network import FieldNetwork
from hybrid_relief.solvers.field.paths import Places

NONE = -1
NEVER = 1e9  # the minute at which a need with no date is due


class Operation:
    """What is left to plan from a start state.

    `needs` holds the sites' needs in bundles, then a *transfer* for each store and item, which brings what
    other vehicles load there, and then as many *returns*, which take back what is aboard and goes to no site.
    `lots` holds each store's lots by item and time, and then one for each transfer. The load of a team that
    is under way counts as a store of its own.
    """

    def __init__(self, instance: Instance, start: StartState, network: FieldNetwork, places: Places) -> None:
        self.instance, self.start, self.network, self.cargo = instance, start, network, cargo_of(instance)
        self.calendar, self.nodes = instance.calendar, places.nodes[: places.first_aboard]
        self.place_of = {network.node_ids[node]: place for place, node in enumerate(self.nodes.tolist())}
        self.item_of = {name: number for number, name in enumerate(self.cargo.items)}
        self.now = start.fixed.last_replan.at if start.fixed else 0.0
        self.store_places = np.flatnonzero(network.is_store[self.nodes])
        self.store_of = {network.node_ids[self.nodes[place]]: n for n, place in enumerate(self.store_places)}
        self.under_way = list(self._teams_under_way())
        self.bays, self.bookings, self.places = self._places()
        self.classes = self._classes(places)
        self.need_ids, self.needs, self.bundles = self._needs()
        self.lots, self.first_lot = self._lots()
        received = self.cargo.by_item(start.received)
        self.to_deliver = [(item.deliver or 0) - received[name] for name, item in self.cargo.items.items()]

    def loads(self, choose: Callable[[Floats], float]) -> float:
        """Return what is to be delivered, in loads of a vehicle whose limits are chosen from the fleet's."""
        needs, carriers = self.needs, self.classes[self.classes["capacity"] > 0]
        share = np.array(self.to_deliver).clip(0) / np.bincount(needs["item"], needs["most"]).clip(1)
        units = needs["most"] * share[needs["item"]]
        limits = (("weight", "capacity"), ("volume", "volume")) * bool(len(carriers))
        return max((units @ needs[name] / choose(carriers[limit]) for name, limit in limits), default=0.0)

    @property
    def site_bundles(self) -> int:
        return len(self.bundles) - 2 * len(self.store_places)

    @property
    def transfer_count(self) -> int:
        return len(self.store_places) * len(self.item_of)

    def _teams_under_way(self) -> Iterator[list[tuple[int, int]]]:
        """Yield the vehicles that are loaded or away from home, in teams of (class, number in the class).

        Those of one party stay together, even if some are empty and at home.
        """
        teams: dict[object, list[tuple[int, int]]] = defaultdict(list)
        for kind, each in enumerate(self.start.vehicles):
            is_under_way = each.node != each.depot or any(each.aboard) or each.party != NO_PARTY
            for number in range(each.count * is_under_way):
                teams[(kind, number) if each.party == NO_PARTY else each.party].append((kind, number))
        yield from teams.values()

    def _places(self) -> tuple[Records, Records, Records]:
        """Return the bays, the handlings that are booked in them already, and the places."""
        nodes = [self.instance.nodes[node] for node in self.nodes]
        vehicles = sum(group.count for group in self.instance.fleet)
        counts = np.array([node.bays if node.bays and node.bays < vehicles else 0 for node in nodes])
        first_bay, booked = (
            counts.cumsum() - counts,
            [list[tuple[float, float]]() for _ in range(counts.sum())],
        )
        fixed = self.start.fixed.handlings if self.start.fixed else None
        for each in sorted((h for h in fixed or () if h.vehicle and h.end > self.now), key=lambda h: h.start):
            place = self.place_of.get(each.node, NONE)
            if own := booked[first_bay[place] :][: counts[place] * (place != NONE)]:
                free = [bay for bay in own if not bay or bay[-1][1] <= each.start + 2 * TIME_TOLERANCE]
                (free or own)[0].append((each.start, each.end))
        lengths, spans = (
            np.array([len(bay) for bay in booked], dtype=int),
            [span for bay in booked for span in bay],
        )
        opens, hours = np.array([self.calendar.opening_hours(node.opens, node.closes) for node in nodes]).T
        places = records(
            len(nodes),
            overnight=self.network.overnight[self.nodes],
            opens=opens,
            open_minutes=hours,
            stop_minutes=[float(node.stop_minutes) for node in nodes],
            first_bay=first_bay,
            bays=counts,  # 0 if there is one for every vehicle
            store=[self.store_of.get(node.id, NONE) for node in nodes],
            is_hub=[node.hub for node in nodes],
            waiting_price=float,  # these two are those of `ServicePrices`, where service is priced
            drop_price=float,
        )
        bays = records(len(booked), first_booking=lengths.cumsum() - lengths, bookings=lengths)
        start, end = np.array(spans, dtype=float).reshape(-1, 2).T
        return bays, records(len(spans), start=start, end=end), places

    def _classes(self, places: Places) -> Records:
        network, kit, classes = self.network, self.instance.kit, self.start.vehicles
        kind, start = network.class_type, places.index[network.class_start]
        types, busy_until = [self.instance.vehicle_types[each] for each in kind], self._busy_until()
        capacity = [
            each.capacity if self.instance.items else whole_kits(each.capacity, kit) for each in types
        ]

        def floats(values: list) -> np.ndarray:
            return np.array(values, dtype=float)

        return records(
            len(classes),
            count=network.class_count,
            mode=network.mode[kind],
            start=start,
            home=np.where(network.class_is_stranded, places.shelter[start], places.index[network.class_home]),
            arrived=network.class_arrived,
            free_from=np.maximum(network.class_free_from, network.class_leave_from),
            # The end of the last step of vehicles that are hired already, or else NONE
            hired_until=floats(
                [min((busy_until.get(n, NONE) for n in c.names), default=NONE) for c in classes]
            ),
            keeps_load=network.class_keeps_load,
            capacity=floats(capacity),
            volume=floats([each.volume or 1e15 for each in types]),
            fixed_cost=network.class_cost_fixed,
            day_cost=floats([each.cost_per_day for each in types]),
            km_cost=network.cost_per_km[kind],
            kit_cost=floats([each.cost_per_tonne * kit for each in types]),
            kit_km_cost=network.cost_per_kit_km[kind],
            stop_minutes=network.stop_minutes[kind],
            kit_minutes=network.minutes_per_kit[kind],
            speed_rank=int,  # these two are set with the search's tables
            weight_rank=int,
        )

    def _busy_until(self) -> dict[str | None, float]:
        """Return the end of each vehicle's last step in the part of the plan that stands."""
        if not (fixed := self.start.fixed):
            return {}
        steps = [(each.end, each.vehicle) for each in fixed.handlings or ()]
        steps += [(convoy.arrive, each.id) for convoy in fixed.convoys for each in convoy.vehicles]
        return {name: minute for minute, name in sorted(steps, key=lambda step: step[0])}

    def _needs(self) -> tuple[list[str], Records, Records]:
        """Return the ids of the sites' needs, all the needs, and their bundles.

        A bundle is the needs of one site that open together, and are due within a day of each other.
        """
        cargo, received, even = self.cargo, self.start.received, self.cargo.even_shares()

        def bundle_of(name: str) -> tuple[int, float, float]:
            need = cargo.needs[name]
            return self.place_of[need.node], need.earliest, min(need.due, NEVER) // DAY

        ids = sorted(cargo.needs, key=bundle_of)
        own, items = [cargo.needs[name] for name in ids], len(self.item_of)
        sizes = [len(list(group)) for _, group in groupby(ids, bundle_of)] + [items] * 2 * len(
            self.store_places
        )
        weight, volume = np.array(
            [(item.weight / self.instance.kit, item.volume) for item in cargo.items.values()]
        ).T

        def column(values: list, others: float | np.ndarray = 0) -> np.ndarray:
            return np.concatenate([values, np.resize(others, 2 * self.transfer_count)])

        item = column([self.item_of[need.item] for need in own], np.arange(items))
        needs = records(
            len(item),
            place=column([self.place_of[need.node] for need in own], self.store_places.repeat(items)),
            item=item,
            bundle=np.arange(len(sizes)).repeat(sizes),
            weight=weight[item],
            volume=volume[item],
            earliest=column([float(need.earliest) for need in own]),
            due=column([min(need.due, NEVER) for need in own], NEVER),
            most=column([max(0, need.most - received.get(need.id, 0)) for need in own]),
            received=column([received.get(need.id, 0) for need in own]),
            share=column([1 / need.amount for need in own]),  # of one unit
            even_share=column([even[need.item] for need in own]),
            priority=column([float(need.priority) for need in own]),
        )
        first = np.cumsum(sizes) - sizes
        bundles = records(
            len(sizes),
            first=first,
            end=first + sizes,
            place=needs["place"][first],
            earliest=needs["earliest"][first],
            due=np.minimum.reduceat(needs["due"], first),
        )
        return ids, needs, bundles

    def _lots(self) -> tuple[Records, np.ndarray]:
        """Return the lots, and the first of each store and item, at `store * items + item`."""
        items, stores = len(self.item_of), len(self.store_places)
        rows = [
            (self.store_of[lot.store], self.item_of[lot.item], lot.available_from, lot.units, NONE)
            for lot in self.start.lots
            if lot.units > 0
        ]
        for store, team in enumerate(self.under_way, stores):
            for member, (kind, number) in enumerate(team):
                aboard = (self.start.vehicles[kind].aboard[number:] or [{}])[0]
                rows += [(store, self.item_of[name], 0.0, n, member) for name, n in aboard.items() if n]
        rows.sort()
        first = np.searchsorted(
            [row[0] * items + row[1] for row in rows], np.arange((stores + len(self.under_way)) * items + 1)
        )
        rows += [(store, item, 0.0, 0, NONE) for store in range(stores) for item in range(items)]
        store, item, minute, units, member = np.array(rows, dtype=float).T
        whole = {"store": store, "item": item, "units": np.minimum(units, 1e13), "member": member}
        whole = {name: values.astype(np.int64) for name, values in whole.items()}
        return records(len(rows), minute=minute, **whole), first
