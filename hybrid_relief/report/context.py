"""The data from which every report is written, whether the plan comes from a run or from a file."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from statistics import mode
from typing import Any

from pydantic import BaseModel, ValidationError, field_validator

from hybrid_relief.problem.cargo import Cargo, cargo_of
from hybrid_relief.problem.criteria import CRITERIA, LATE
from hybrid_relief.problem.errors import InputError, warn
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.problem.objective import relative_gap, shortfall
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.schema import Number
from hybrid_relief.problem.units import amount_of
from hybrid_relief.report.clock import Clock
from hybrid_relief.report.words import WORDING, Wording, amount


class SavedEstimate(BaseModel):
    """How a value was estimated by simulation."""

    interval: tuple[Number, Number]
    draws: int


class SavedObjective(BaseModel):
    """The `objective` of a plan file: what was optimised, the plan's value and the bound."""

    name: str
    value: Number
    lower_bound: Number
    weights: dict[str, Number] = {}
    weight_sum: Number | None = None
    limits: dict[str, Number] = {}
    p: int | str | None = None
    criterion_bounds: dict[str, Number] | None = None  # older plans have them only in their reference
    shares: str = "free"  # unless free, the bounds hold only for plans with the same amounts
    # Only arrival, which is maximised, has these:
    upper_bound: Number | None = None
    estimate: SavedEstimate | None = None
    proven: bool = False

    @property
    def gap(self) -> float:
        if self.upper_bound is not None:
            return shortfall(self.value, self.upper_bound)
        gap = relative_gap(self.value, self.lower_bound)
        # A compromise that is the best only on ideals which may yet fall has no known gap.
        return 1.0 if self.name == "compromise" and not (gap or self.proven) else gap

    @property
    def given_weights(self) -> dict[str, float]:
        """The weights as the user gave them. A compromise stores them scaled to sum to 1."""
        if self.name != "compromise":
            return self.weights if self.name == "weighted" else {}
        # A plan that does not store their sum has its commonest weight taken for the default of 1.
        factor = self.weight_sum or 1 / mode([each for each in self.weights.values() if each] or [1])
        return {name: weight * factor for name, weight in self.weights.items()}


class SavedExtremes(BaseModel):
    """The criteria of the quickest and the cheapest plans that a run found within its limits."""

    quickest: dict[str, Number]
    cheapest: dict[str, Number]
    sought: bool  # the run searched for each by itself

    @field_validator("quickest", "cheapest")
    @classmethod
    def _has_all_criteria(cls, values: dict[str, float]) -> dict[str, float]:
        if values.keys() - {LATE} != set(CRITERIA):
            raise ValueError("a criterion is missing")
        return values


class SavedRun(BaseModel):
    """The parts of a plan file's `run` that reports show."""

    trace: list[tuple[Number, Number, Number]] = []  # (seconds, best value, lower bound)
    notes: list[str] = []
    arrival_gain: Number | None = None
    extremes: SavedExtremes | None = None


@dataclass(frozen=True)
class ReportContext:
    """A valid plan, its instance and what is known of its run, with the phrases that reports share."""

    instance: Instance
    plan: Plan
    clock: Clock
    name: str = "plan"
    objective: SavedObjective | None = None
    reference: Reference | None = None
    run: SavedRun = field(default_factory=SavedRun)

    @cached_property
    def wording(self) -> Wording:
        return WORDING[self.instance.rules]

    @cached_property
    def delivered(self) -> float:
        """All the aid that the plan delivers. After a replanning it can be none."""
        return amount_of(1, math.fsum(self.plan.deliveries.values()))

    @cached_property
    def cargo(self) -> Cargo:
        return cargo_of(self.instance)

    @cached_property
    def labels(self) -> dict[str, str]:
        """The name to show for each node id."""
        return {node.id: node.label for node in self.instance.nodes}

    @property
    def criterion_limits(self) -> dict[str, float]:
        """The limits within which the plan was made, as far as they are known."""
        return self.objective.limits if self.objective else {}

    def money(self, value: float) -> str:
        """Return a cost with its currency, such as "4,069 USD"."""
        return f"{value:,.0f} {self.instance.currency}".strip()

    def aid(self, value: float) -> str:
        """Return an amount of aid with its unit, such as "12.5 t"."""
        return f"{amount(value)} {self.instance.aid_unit}"

    def limits(self) -> str:
        """Return the objective's limits in brackets, after a space, or "" if it has none."""
        limits = self.criterion_limits
        listing = ", ".join(f"{name} {amount(most)}" for name, most in limits.items())
        return f" (within the limits: {listing})" if limits else ""


def units_of(instance: Instance) -> dict[str, str]:
    """Return the unit of each criterion. Equity and priority have none."""
    aid = instance.aid_unit
    return dict(zip(CRITERIA, ("min", instance.currency, "", "", aid, aid), strict=True)) | {LATE: f"{aid}·h"}


def compared_criteria(plans: Iterable[Plan]) -> tuple[str, ...]:
    """Return the criteria to show for these plans: the six, after lateness if any of them is late."""
    return (LATE, *CRITERIA) if any(plan.criteria.get(LATE) for plan in plans) else CRITERIA


def context_of(
    instance: Instance, plan: Plan, clock: Clock, saved: Mapping[str, Any], name: str = "plan"
) -> ReportContext:
    """Return the context of a plan, with the bound and the run from `saved`, the content of its file.

    Other programs write plans too, so these parts are optional. They are used only if the plan was made for
    this very instance.
    """
    parts: dict[str, Any] = {}
    if saved.get("instance_digest") == digest_of(instance):
        with suppress(ValidationError, InputError):
            parts["objective"] = SavedObjective.model_validate(saved.get("objective"))
            parts["reference"] = Reference.from_dict(saved.get("reference"))
            parts["run"] = SavedRun.model_validate(saved.get("run"))
    elif "instance_digest" in saved:
        warn(
            "The instance has changed since the plan was made, so its bound is left out. "
            "Run solve with --start on the plan to get a new one."
        )
    return ReportContext(instance, plan, clock, name, **parts)
