"""A plan: the vehicles used, the convoys that they form, and what each place gets."""

from typing import Any, Literal

from pydantic import ConfigDict, Field

from hybrid_relief.problem.schema import Amount, Id, Number, Positive, Record, parse
from hybrid_relief.problem.what_if import WhatIf


class _PlanPart(Record):
    # The format lets a writer add whatever its readers need.
    model_config = ConfigDict(extra="ignore")


class Vehicle(_PlanPart):
    """A vehicle that the plan uses."""

    id: Id
    type: Id
    depot: Id


class Trip(_PlanPart):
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
    vehicles: tuple[Trip, ...]

    @property
    def load(self) -> float:
        return float(f"{sum(trip.load for trip in self.vehicles):.14g}")


class Replan(_PlanPart):
    """One replanning of a plan: when it was made, what had happened, and what came of it."""

    at: Amount
    # What had happened
    close: tuple[Id, ...] = ()  # roads, which no convoy enters from `at` on
    late: dict[Id, Amount] = Field(default_factory=dict)  # minutes, by vehicle
    held_until: dict[Id, Amount] = Field(default_factory=dict)  # the minute at which each of those can go on
    lost: tuple[Id, ...] = ()
    # The rules that could then not be kept. Except for `caught`, only the latest replanning's count.
    caught: tuple[Id, ...] = ()  # vehicles that must spend the night where they are, although it is unsafe
    stranded: tuple[Id, ...] = ()  # vehicles that have no way home
    aboard: dict[Id, Amount] = Field(default_factory=dict)  # aid that stays on a lost or stranded vehicle
    left: dict[Id, Amount] = Field(default_factory=dict)  # aid that stays at a hub or another's store
    deliver: Positive | None = None  # the amount, if it is less than was asked for
    # How the plan differs from the one before
    changed: tuple[Id, ...] = ()  # the vehicles with new orders
    delivery_changes: dict[Id, Number] = Field(default_factory=dict)


class Plan(_PlanPart):
    """A plan as written. Only the plan checker can say whether it is valid and its `criteria` are true."""

    format: Literal[1, 2] = 1  # 2 under field rules
    vehicles: tuple[Vehicle, ...]
    convoys: tuple[Convoy, ...]
    deliveries: dict[Id, Number]
    criteria: dict[str, Number] = Field(default_factory=dict)
    what_if: WhatIf | None = None  # how the instance was changed for this plan
    replans: tuple[Replan, ...] | None = None  # in order of time; only under field rules

    @property
    def last_replan(self) -> Replan:
        """The latest replanning, or else one in which nothing happened."""
        return self.replans[-1] if self.replans else Replan(at=0)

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
