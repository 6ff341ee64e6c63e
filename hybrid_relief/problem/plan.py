"""A plan: the vehicles used, the convoys that they form, and what each place gets."""

from typing import Any, Literal

from pydantic import ConfigDict, Field

from hybrid_relief.problem.schema import Id, Number, Record, parse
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


class Plan(_PlanPart):
    """A plan as written. Only the plan checker can say whether it is valid and its `criteria` are true."""

    format: Literal[1, 2] = 1  # 2 under field rules
    vehicles: tuple[Vehicle, ...]
    convoys: tuple[Convoy, ...]
    deliveries: dict[Id, Number]
    criteria: dict[str, Number] = Field(default_factory=dict)
    what_if: WhatIf | None = None  # how the instance was changed for this plan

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
