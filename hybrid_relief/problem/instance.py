"""An instance: places, roads, vehicles and the amount to deliver. Units are km, km/h and minutes."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, StrictBool

from hybrid_relief.problem.consistency import inconsistencies, oversized_tables
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.rule_names import FORMAT_OF, RulesName, Shares
from hybrid_relief.problem.schema import (
    Amount,
    Count,
    Id,
    Number,
    Positive,
    Probability,
    Record,
    Text,
    TimeOfDay,
    parse,
)
from hybrid_relief.problem.units import amount_of, whole_kits

# A cost that is above the budget by this share or less is within it.
BUDGET_TOLERANCE = 1e-6

Speed = Annotated[Positive, Field(ge=1e-3, le=1e4)]
Minutes = Annotated[Amount, Field(le=1e6)]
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
    supply: Amount = 0
    demand: Amount = 0
    priority: Amount = 0
    hub: StrictBool = False  # aid may be stored here, and change vehicles
    overnight: StrictBool = True  # vehicles may spend a night here, as they always may at a depot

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


class FleetGroup(_Marked):
    """A number of vehicles of one type that start from one depot."""

    type: Id
    depot: Id
    count: Count
    ids: tuple[Id, ...] | None = None  # their plates or call signs, one for each vehicle


class Instance(_Marked):
    """A validated instance. Get one from `load` or `Instance.from_dict`."""

    format: Literal[1, 2]  # 2 exactly if the rules are "field"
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
    assumptions: tuple[Text, ...] = ()  # sentences that a reader of the plan should review
    nodes: tuple[Node, ...]
    roads: tuple[Road, ...]
    vehicle_types: tuple[VehicleType, ...]
    fleet: tuple[FleetGroup, ...]
    _fair_kits: tuple[int, ...] | None = PrivateAttr(None)

    @property
    def to_deliver(self) -> float:
        """The amount to deliver, once it is stated or worked out."""
        assert self.deliver is not None
        return self.deliver

    @property
    def fair_kits(self) -> tuple[int, ...] | None:
        """What each node is to get, once a solve has settled fair shares. No file holds it."""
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
        return instance.model_copy(update={"format": FORMAT_OF[instance.rules]})

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


def digest_of(instance: Instance) -> str:
    """Return a hash of an instance, which ignores its names, notes and map coordinates."""
    rows: Any = {"__all__": {"assumed", "name", "lat", "lon", "site_lat", "site_lon", "off_map", "shape"}}
    cosmetic = dict.fromkeys(("name", "description", "assumed", "assumptions"), True)
    cosmetic |= dict.fromkeys(("nodes", "roads", "vehicle_types", "fleet"), rows)
    # Defaults are left out, so that a field added later does not change the digests in stored plans.
    content = instance.model_dump_json(exclude=cosmetic, exclude_defaults=True)
    return hashlib.sha256(json.dumps(json.loads(content, parse_int=float)).encode()).hexdigest()[:32]


def kits_needed_and_in_store(instance: Instance) -> int:
    """Return the kits in stock or the kits needed, whichever are fewer."""
    supply = sum(whole_kits(node.supply, instance.kit) for node in instance.nodes)
    return min(supply, sum(whole_kits(node.demand, instance.kit) for node in instance.nodes))


def delivering(instance: Instance, kits: int) -> Instance:
    """Return the instance with this many kits to deliver, not validated and not yet shared out."""
    return instance.model_copy(update={"deliver": amount_of(kits, instance.kit)}).with_fair_kits(None)


def largest_load(instance: Instance) -> int:
    """Return the kits that the fleet's largest vehicle holds."""
    used = {group.type for group in instance.fleet if group.count}
    capacities = (kind.capacity for kind in instance.vehicle_types if kind.id in used)
    return whole_kits(max(capacities, default=0), instance.kit)


def kits_by_node(instance: Instance, deliveries: Mapping[str, float]) -> tuple[int, ...]:
    """Return a plan's deliveries in kits, in the order of the nodes."""
    return tuple(round(deliveries.get(node.id, 0) / instance.kit) for node in instance.nodes)


def keeps_fair_shares(instance: Instance, deliveries: Mapping[str, float]) -> bool:
    """Return whether these deliveries give each site its fair amount, or no such amounts are settled."""
    return instance.fair_kits in (None, kits_by_node(instance, deliveries))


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
