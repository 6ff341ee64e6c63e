"""An instance: places, roads, vehicles and the amount to deliver. Units are km, km/h and minutes."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, StrictBool

from hybrid_relief.problem.calendar import WEEKDAYS, Calendar, Weekday, after_midnight, driving_minutes
from hybrid_relief.problem.consistency import inconsistencies, oversized_tables
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.rule_names import ROAD, RulesName, Shares, format_of
from hybrid_relief.problem.schema import (
    Amount,
    Count,
    Date,
    Id,
    Moment,
    Number,
    Positive,
    Probability,
    Record,
    Text,
    TimeOfDay,
    parse,
)
from hybrid_relief.problem.units import amount_of, apportioned, whole_kits

# A cost that is above the budget by this share or less is within it.
BUDGET_TOLERANCE = 1e-6


def _in_lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Speed = Annotated[Positive, Field(ge=1e-3, le=1e4)]
Minutes = Annotated[Amount, Field(le=1e6)]
Mode = Annotated[Id, BeforeValidator(_in_lower_case)]  # such as road, water or air
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]


class _Marked(Record):
    """A record that can mark some of its values as assumed."""

    assumed: tuple[Id, ...] = ()  # the fields whose values were assumed, not given


class Node(_Marked):
    """A place: a junction, a store with supply, or a site with demand."""

    id: Id
    name: Text | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    # The site's own position, where the road passes at some distance. `lat` and `lon` are then on the road.
    site_lat: Latitude | None = None
    site_lon: Longitude | None = None
    off_map: StrictBool = False  # an import found no road near it
    # With items, these two are the weights of its stock and of its needs. No file then holds them.
    supply: Amount = 0
    demand: Amount = 0
    priority: Amount = 0
    hub: StrictBool = False  # aid may be stored here, and change vehicles
    overnight: StrictBool = True  # vehicles may spend a night here, as they always may at a depot
    bays: Annotated[Count, Field(ge=1)] | None = None  # how many vehicles can be handled at once
    opens: TimeOfDay | None = None  # the daily hours for handling
    closes: TimeOfDay | None = None
    stop_minutes: Minutes = 0  # added to each handling here

    @property
    def label(self) -> str:
        return self.name or self.id

    @property
    def own_position(self) -> tuple[float, float] | None:
        """The (lon, lat) of the site itself, if that is not where the road is."""
        return None if self.site_lon is None or self.site_lat is None else (self.site_lon, self.site_lat)


class Road(_Marked):
    """A road between two nodes. It is closed if its availability is 0."""

    id: Id
    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    length: Annotated[Positive, Field(ge=1e-6, le=1e6)]
    speed: Speed
    oneway: StrictBool = False
    availability: Probability = 1
    assault: Probability = 0
    assault_min: Probability | None = None
    shape: tuple[tuple[Longitude, Latitude], ...] = ()  # for maps alone: points from `from` to `to`
    name: Text | None = None
    min_convoy: Annotated[Count, Field(ge=1)] = 1
    max_weight: Positive | None = None  # tonnes
    mode: Mode = ROAD

    @property
    def least_assault(self) -> float:
        """The chance of assault on a convoy of deterrent size."""
        return self.assault / 4 if self.assault_min is None else self.assault_min


class VehicleType(_Marked):
    """A kind of vehicle, with its capacity in aid units and its costs."""

    id: Id
    capacity: Amount  # 0 for an escort, under field rules
    speed: Speed
    cost_fixed: Amount = 0
    cost_per_km: Amount = 0
    cost_per_load_km: Amount = 0
    weight: Amount = 0  # rated gross weight in tonnes, whatever it carries
    stop_minutes: Minutes = 0  # for each loading or unloading
    handling_minutes: Minutes = 0  # for each aid unit moved
    mode: Mode = ROAD  # it uses only links of this mode
    volume: Positive | None = None  # m³
    cost_per_day: Amount = 0  # for each calendar day from its first step until it is home
    cost_per_tonne: Amount = 0  # for each aid unit that it loads


class FleetGroup(_Marked):
    """A number of vehicles of one type that start from one depot."""

    type: Id
    depot: Id
    count: Count
    ids: tuple[Id, ...] | None = None  # their plates or call signs, one for each vehicle
    free_from: Moment = Field(0.0, alias="from")


class Item(_Marked):
    """A kind of aid, with the weight in aid units and the volume in m³ of one unit, which is never split."""

    id: Id
    name: Text | None = None
    unit: Text = "unit"  # such as bag
    weight: Annotated[Positive, Field(ge=1e-9)]
    volume: Amount = 0
    deliver: Count | None = None  # units; if left out, each solve works out all that can be delivered

    @property
    def label(self) -> str:
        return self.name or self.id


class Stock(_Marked):
    """A lot: units of one item at a store, and the moment from which they can be loaded."""

    node: Id
    item: Id
    amount: Count
    available_from: Moment = Field(0.0, alias="from")


class Need(_Marked):
    """Units of one item that a site needs, not before one moment and by another."""

    id: Id
    node: Id
    item: Id
    amount: Annotated[Count, Field(ge=1)]
    earliest: Moment = 0.0
    due: Moment | None = None
    priority: Amount | None = None  # its site's, if left out


class Instance(_Marked):
    """A validated instance. Get one from `load` or `Instance.from_dict`."""

    format: Literal[1, 2, 3]  # the oldest that can hold it
    rules: RulesName = "paper"
    name: Id
    description: Text = ""
    aid_unit: Text = "t"
    currency: Text = ""
    deliver: Positive | None = None  # if left out, each solve works out all that can be delivered
    shares: Shares = "free"
    kit: Annotated[Positive, Field(ge=1e-9)] = 1
    budget: Amount | None = None
    deterrent_size: Annotated[Count, Field(ge=2)] = 20
    day_start: TimeOfDay | None = None  # driving hours; minute 0 is `day_start` on the first day
    day_end: TimeOfDay | None = None
    start: Date | None = None  # of the first day
    days_off: tuple[Annotated[Weekday, BeforeValidator(_in_lower_case)], ...] = ()
    assumptions: tuple[Text, ...] = ()  # sentences that a reader of the plan should review
    nodes: tuple[Node, ...]
    roads: tuple[Road, ...]
    vehicle_types: tuple[VehicleType, ...]
    fleet: tuple[FleetGroup, ...]
    items: tuple[Item, ...] = ()
    stock: tuple[Stock, ...] = ()
    needs: tuple[Need, ...] = ()
    _fair_kits: tuple[int, ...] | None = PrivateAttr(None)

    @property
    def to_deliver(self) -> float:
        """The amount to deliver in aid units, once it is stated or worked out."""
        assert self.has_amount
        if self.deliver is None:
            return float(f"{math.fsum((item.deliver or 0) * item.weight for item in self.items):.15g}")
        return self.deliver

    @property
    def has_amount(self) -> bool:
        """Whether the amount to deliver is stated or worked out, for every item."""
        return all(each.deliver is not None for each in self.items or (self,))

    @property
    def calendar(self) -> Calendar:
        first_day = datetime.fromisoformat(self.start) if self.start else None
        days = {(WEEKDAYS.index(name) - first_day.weekday()) % 7 for name in self.days_off if first_day}
        hours = driving_minutes(self.day_start, self.day_end) or math.inf
        return Calendar(
            first_day, after_midnight(self.day_start or "00:00"), hours, sum(1 << day for day in days)
        )

    @property
    def needs_dispatching(self) -> bool:
        """Whether it has items, bays, opening hours or anything else of format 3 but a first date."""
        return self.format == 3 and bool(
            self.items
            or self.days_off
            or any(group.free_from for group in self.fleet)
            or any(kind.cost_per_day or kind.cost_per_tonne for kind in self.vehicle_types)
            or any(node.bays or node.opens or node.stop_minutes for node in self.nodes)
            or any(each.mode != ROAD for table in (self.roads, self.vehicle_types) for each in table)
        )

    @property
    def fair_kits(self) -> tuple[int, ...] | None:
        """What each node is to get, or with items each need, once shares are settled. No file holds it."""
        return self._fair_kits

    def with_fair_kits(self, kits: Iterable[int] | None) -> "Instance":
        settled = self.model_copy()
        settled._fair_kits = None if kits is None else tuple(map(int, kits))
        return settled

    @classmethod
    def from_dict(cls, data: Any, source: str = "instance") -> "Instance":
        """Validate JSON data. Raises one InputError with every error, each prefixed by `source`."""
        if not isinstance(data, dict):
            return parse(cls, data, source)
        if too_large := list(oversized_tables(data)):
            raise InputError(problem.in_file(source) for problem in too_large)
        instance = parse(cls, data, source, inconsistencies(data))
        return instance.model_copy(update={"format": format_of(data), "nodes": _with_totals(instance)})

    def to_dict(self) -> dict[str, Any]:
        totals = {"nodes": {"__all__": {"supply", "demand"}}} if self.items else None
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=totals)


def _with_totals(instance: Instance) -> tuple[Node, ...]:
    """Return the nodes with the weights of their items as their supply and demand."""
    weight, totals = {item.id: item.weight for item in instance.items}, dict[str, dict[str, float]]()
    for field, rows in (("supply", instance.stock), ("demand", instance.needs)):
        for row in rows:
            own = totals.setdefault(row.node, {})
            own[field] = float(f"{own.get(field, 0) + row.amount * weight[row.item]:.15g}")
    return tuple(
        node.model_copy(update=totals[node.id]) if node.id in totals else node for node in instance.nodes
    )


def digest_of(instance: Instance) -> str:
    """Return a hash of an instance, which ignores its names, notes and map coordinates."""
    rows: Any = {"__all__": {"assumed", "name", "lat", "lon", "site_lat", "site_lon", "off_map", "shape"}}
    cosmetic = dict.fromkeys(("name", "description", "assumed", "assumptions"), True)
    cosmetic |= dict.fromkeys(("nodes", "roads", "vehicle_types", "fleet", "items", "stock", "needs"), rows)
    # Defaults are left out, so that a field added later does not change the digests in stored plans.
    content = instance.model_dump_json(exclude=cosmetic, exclude_defaults=True)
    return hashlib.sha256(json.dumps(json.loads(content, parse_int=float)).encode()).hexdigest()[:32]


def kits_needed_and_in_store(instance: Instance) -> int:
    """Return the kits in stock or the kits needed, whichever are fewer. Any item's unit is a kit."""
    if instance.items:
        return sum(units_needed_and_in_store(instance).values())
    supply = sum(whole_kits(node.supply, instance.kit) for node in instance.nodes)
    return min(supply, sum(whole_kits(node.demand, instance.kit) for node in instance.nodes))


def units_needed_and_in_store(instance: Instance) -> dict[str, int]:
    """Return each item's units in stock or units needed, whichever are fewer."""
    stock, needed = Counter[str](), Counter[str]()
    for total, rows in ((stock, instance.stock), (needed, instance.needs)):
        for row in rows:
            total[row.item] += row.amount
    return {item.id: min(stock[item.id], needed[item.id]) for item in instance.items}


def delivering(instance: Instance, kits: int | Mapping[str, int]) -> Instance:
    """Return the instance with this many kits to deliver, not validated and not yet shared out.

    With items they are the units of each, or else a total of which every item gets a like part.
    """
    if not instance.items:
        total = sum(kits.values()) if isinstance(kits, Mapping) else kits
        return instance.model_copy(update={"deliver": amount_of(total, instance.kit)}).with_fair_kits(None)
    if not isinstance(kits, Mapping):
        most = units_needed_and_in_store(instance)
        kits = dict(zip(most, apportioned(kits, list(most.values())), strict=True))
    items = tuple(item.model_copy(update={"deliver": kits.get(item.id, 0)}) for item in instance.items)
    return instance.model_copy(update={"items": items}).with_fair_kits(None)


def largest_load(instance: Instance) -> int:
    """Return the kits that the fleet's largest vehicle holds."""
    used = {group.type for group in instance.fleet if group.count}
    capacities = (kind.capacity for kind in instance.vehicle_types if kind.id in used)
    return whole_kits(max(capacities, default=0), instance.kit)


def kits_by_node(instance: Instance, deliveries: Mapping[str, float]) -> tuple[int, ...]:
    """Return a plan's deliveries in kits, in the order of the nodes."""
    return tuple(round(deliveries.get(node.id, 0) / instance.kit) for node in instance.nodes)


def fair_share(instance: Instance) -> float:
    """Return the share of its demand that every site gets if the aid is spread evenly."""
    return instance.to_deliver / sum(node.demand for node in instance.nodes)


def labels_by_need(nodes: Iterable[Node]) -> list[str]:
    """Return the nodes' names, the largest need first, so that a list that is cut short hides the least."""
    return [node.label for node in sorted(nodes, key=lambda node: -node.demand)]


def overnight_nodes(instance: Instance) -> set[str]:
    """Return the ids of the nodes at which a vehicle may spend a night."""
    return {node.id for node in instance.nodes if node.overnight} | {group.depot for group in instance.fleet}


def positions_of(instance: Instance) -> dict[str, tuple[float, float]]:
    """Return the (lon, lat) of each node that has both."""
    return {n.id: (n.lon, n.lat) for n in instance.nodes if n.lon is not None and n.lat is not None}


def open_arcs(instance: Instance) -> Iterator[tuple[Road, str, str]]:
    """Yield each road direction that can be driven, as (road, from, to)."""
    for road in instance.roads:
        if road.availability > 0:
            yield road, road.origin, road.destination
            if not road.oneway:
                yield road, road.destination, road.origin


def fleet_by_class(instance: Instance) -> dict[tuple[str, str], int]:
    """Return the number of vehicles of each class, which is a pair (type, depot)."""
    counts: dict[tuple[str, str], int] = {}
    for group in instance.fleet:
        counts[group.type, group.depot] = counts.get((group.type, group.depot), 0) + group.count
    return counts
