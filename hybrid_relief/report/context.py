"""A valid plan with all that reports say of it, whether it comes from a run or from a file."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pydantic import BaseModel, ValidationError

from hybrid_relief.problem.errors import InputError, warn
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.plan import Convoy, Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.schema import Number
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.words import amount, make_up
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.rules.common.rule_set import RuleSet


class Proof(BaseModel):
    """The `objective` of a plan file."""

    name: str
    value: Number
    lower_bound: Number
    weights: dict[str, Number] = {}
    limits: dict[str, Number] = {}
    p: int | str | None = None

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.lower_bound)


class RunRecord(BaseModel):
    trace: list[tuple[Number, Number, Number]] = []
    notes: list[str] = []


@dataclass(frozen=True)
class ReportContext:
    instance: Instance
    plan: Plan
    clock: Clock
    name: str = "plan"
    proof: Proof | None = None
    reference: Reference | None = None
    run: RunRecord = field(default_factory=RunRecord)

    @cached_property
    def rules(self) -> RuleSet:
        return rules_of(self.instance)

    @cached_property
    def last_arrival(self) -> float:
        """The minute at which the timetable ends. Trips home can make it later than the criterion time."""
        return max((convoy.arrive for convoy in self.plan.convoys), default=0.0)

    @cached_property
    def labels(self) -> dict[str, str]:
        return {node.id: node.label for node in self.instance.nodes}

    @cached_property
    def convoys(self) -> list[Convoy]:
        """In order of departure, which numbers them from 1."""
        return sorted(self.plan.convoys, key=lambda convoy: convoy.depart)

    @cached_property
    def _type_of(self) -> dict[str, str]:
        return {vehicle.id: vehicle.type for vehicle in self.plan.vehicles}

    def vehicles_of(self, convoy: Convoy) -> str:
        return make_up(convoy, self._type_of)

    def way(self, convoy: Convoy) -> str:
        return f"{self.labels[convoy.origin]} → {self.labels[convoy.destination]}"

    def aid(self, value: float) -> str:
        return f"{amount(value)} {self.instance.aid_unit}"

    def describe(self, convoy: Convoy) -> str:
        load = self.aid(convoy.load) if convoy.load else "empty"
        times = f"Leaves {self.clock.text(convoy.depart)}, arrives {self.clock.text(convoy.arrive)}"
        return f"{self.way(convoy)} by {convoy.road}: {self.vehicles_of(convoy)}, {load}. {times}."


def context_of(
    instance: Instance, plan: Plan, clock: Clock, saved: Mapping[str, Any], name: str = "plan"
) -> ReportContext:
    """`saved` is the plan's file. Other programs write plans too, so all that is extra is optional."""
    parts: dict[str, Any] = {}
    if saved.get("instance_digest") == digest_of(instance):
        with suppress(ValidationError, InputError):
            parts["proof"] = Proof.model_validate(saved.get("objective"))
            parts["reference"] = Reference.from_dict(saved.get("reference"))
            parts["run"] = RunRecord.model_validate(saved.get("run"))
    elif "instance_digest" in saved:
        warn("The instance has changed since the plan was made, so its bound is left out. Use solve --start.")
    return ReportContext(instance, plan, clock, name, **parts)
