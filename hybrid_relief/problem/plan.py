"""A plan: the vehicles used, the convoys that they form, their handlings, and what each place gets."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StrictBool

from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.schema import Amount, Count, Id, Number, Record, Text, TimeOfDay, parse
from hybrid_relief.problem.what_if import WhatIf

Kits = Annotated[Count, Field(ge=1)]


class _PlanPart(Record):
    # The format lets a writer add whatever its readers need.
    model_config = ConfigDict(extra="ignore")


class Vehicle(_PlanPart):
    """A vehicle that the plan uses."""

    id: Id
    type: Id
    depot: Id


class VehicleLoad(_PlanPart):
    """One vehicle's part in a convoy."""

    id: Id
    load: Number


class Convoy(_PlanPart):
    """Vehicles that drive one road together. Times are minutes from the start."""

    road: Id
    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    depart: Number
    arrive: Number
    vehicles: tuple[VehicleLoad, ...]

    @property
    def load(self) -> float:
        return float(f"{sum(trip.load for trip in self.vehicles):.14g}")


class Handling(_PlanPart):
    """What one vehicle unloads and then loads at one stop, in units. With no vehicle, a site uses its own."""

    vehicle: Id | None = None
    node: Id
    start: Number
    end: Number
    deliver: dict[Id, Kits] | None = None  # by need: given for good
    unload: dict[Id, Kits] | None = None  # by item: joins the stock here at `end`
    load: dict[Id, Kits] | None = None  # by item: leaves the stock here at `start`
    missing: dict[Id, Kits] | None = None  # by need: it was to be delivered too, and turned out to be lost

    # These count the units of all items together.

    @property
    def delivered(self) -> int:
        return sum(self.deliver.values()) if self.deliver else 0

    @property
    def stored(self) -> int:
        return sum(self.unload.values()) if self.unload else 0

    @property
    def unloaded(self) -> int:
        """The kits that are no longer aboard: those delivered, stored or missing."""
        return self.delivered + self.stored + (sum(self.missing.values()) if self.missing else 0)

    @property
    def loaded(self) -> int:
        return sum(self.load.values()) if self.load else 0

    @property
    def taken(self) -> int:
        """The kits that leave the stock."""
        return self.loaded if self.vehicle else self.delivered


class LateLot(_PlanPart):
    """Units of a lot that were due at one minute, and cannot be loaded until a later one."""

    node: Id
    item: Id
    units: Kits
    due: Number
    until: Number


class Replan(_PlanPart):
    """One replanning of a plan: when it was made, what had happened, and what came of it."""

    at: Number
    # What had happened
    close: tuple[Id, ...] = ()  # roads, which no convoy enters from `at` on
    late: dict[Id, Amount] = Field(default_factory=dict)  # minutes, by vehicle
    held_until: dict[Id, Number] = Field(default_factory=dict)  # the minute at which each of those can go on
    lost: tuple[Id, ...] = ()
    short: dict[Id, Kits] = Field(default_factory=dict)  # by need: the units found `missing` from deliveries
    late_stock: tuple[LateLot, ...] = ()
    new_rules: StrictBool = False  # limits, speeds or hours have changed, and what came before may break them
    # The rules that could then not be kept. Except for `caught`, only the latest replanning's count.
    caught: tuple[Id, ...] = ()  # vehicles that must spend the night where they are, although it is unsafe
    stranded: tuple[Id, ...] = ()  # vehicles that have no way home
    aboard: dict[Id, Amount] = Field(default_factory=dict)  # aid that stays on a lost or stranded vehicle
    left: dict[Id, Amount] = Field(default_factory=dict)  # aid that stays at a hub or another's store
    deliver: Amount | None = None  # the amount, if it is less than was asked for
    units: dict[Id, Count] | None = None  # the same by item, where there are items
    why_less: Text | None = None  # the reason for that, and its remedy
    # How the plan differs from the one before
    changed: tuple[Id, ...] = ()  # the vehicles with new orders
    delivery_changes: dict[Id, Number] = Field(default_factory=dict)  # by node, in aid units
    need_changes: dict[Id, int] | None = None  # by need, in units, where there are items


class Plan(_PlanPart):
    """A plan as written. Only the plan checker can say whether it is valid and its `criteria` are true."""

    format: Literal[1, 2, 3] = 1  # 3 under field rules, where format 2 stated no handlings
    vehicles: tuple[Vehicle, ...]
    convoys: tuple[Convoy, ...]
    handlings: tuple[Handling, ...] | None = None  # only in format 3
    deliveries: dict[Id, Number] = Field(default_factory=dict)  # in format 3, the sums of the handlings'
    criteria: dict[str, Number] = Field(default_factory=dict)
    day_start: TimeOfDay | None = None  # the time of day at minute 0, if there are driving hours
    what_if: WhatIf | None = None  # how the instance was changed for this plan
    replans: tuple[Replan, ...] | None = None  # in order of time; only under field rules

    @property
    def last_replan(self) -> Replan:
        """The latest replanning, or else one in which nothing happened."""
        return self.replans[-1] if self.replans else Replan(at=0)

    def with_last_replan(self, **changes: Any) -> "Plan":
        """Return the plan with these fields of its latest replanning changed."""
        earlier = (self.replans or ())[:-1]
        return self.model_copy(update={"replans": (*earlier, self.last_replan.model_copy(update=changes))})

    @property
    def lost(self) -> set[str]:
        """The ids of the vehicles that have been lost."""
        return {name for replan in self.replans or () for name in replan.lost}

    @property
    def absent(self) -> set[str]:
        """The ids of the vehicles that do not come home, being lost or stranded."""
        return self.lost | set(self.last_replan.stranded)

    @property
    def closed_from(self) -> dict[str, float]:
        """The minute from which a road is closed, for each that was closed during the operation."""
        return {road: replan.at for replan in reversed(self.replans or ()) for road in replan.close}

    @classmethod
    def from_dict(cls, data: Any, source: str = "plan") -> "Plan":
        needed = "handlings" if isinstance(data, dict) and data.get("format") == 3 else "deliveries"
        if isinstance(data, dict) and "convoys" in data and data.get(needed) is None:
            raise InputError([f"{source}, {needed}: is missing. Add it."])
        return parse(cls, data, source)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    def itineraries(self) -> dict[str, list[tuple[Convoy, float]]]:
        """Return, by vehicle id, the convoys that it joins, in order, each with the vehicle's load."""
        legs: dict[str, list[tuple[Convoy, float]]] = {vehicle.id: [] for vehicle in self.vehicles}
        for convoy in sorted(self.convoys, key=lambda convoy: convoy.depart):
            for trip in convoy.vehicles:
                legs.setdefault(trip.id, []).append((convoy, trip.load))
        return legs
