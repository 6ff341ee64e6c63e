"""The result of a solve."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybrid_relief.files.plan_folder import PLAN_FILE, files_of_other_plans, replacing_plan, stray_reports
from hybrid_relief.files.storage import (
    PathLike,
    SavedElsewhereError,
    collector_paused,
    write_json,
    write_text,
)
from hybrid_relief.planning.outcomes import need_outcomes
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.errors import warn
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.problem.objective import Objective, relative_gap, shortfall
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.handlings import handlings_of
from hybrid_relief.rules.schedule import trips_view
from hybrid_relief.versions import package_versions

if TYPE_CHECKING:
    import pandas as pd

    from hybrid_relief.stress.outcome import Stress


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """A plan that the plan checker has accepted, and how far from the best possible it can be.

    Every objective but "arrival" is minimised, and has a `lower_bound`. Arrival is maximised: its `value` is
    an estimate from the stress test, `upper_bound` is its proven bound, and `lower_bound` is 0. For the cost
    of a plan that is on time, the bound may hold only for such plans, and `notes` then say so.
    """

    instance: Instance
    plan: Plan
    lower_bound: float
    upper_bound: float = math.inf
    reference: Reference
    method: str
    seed: int
    workers: int
    seconds: float  # of the whole run, less any compilation
    plans_built: int
    interrupted: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # such as the amount that `deliver="max"` came to
    _objective: Objective
    _trace: tuple[tuple[float, float, float], ...]
    _criterion_bounds: Criteria = field(default_factory=dict)  # proven for this very instance
    _has_own_scale: bool = False  # it is a compromise, on reference points from the run's own search
    _extremes: dict[str, Any] | None = None  # as `run.extremes` in the plan file
    _start_time: str | None = None  # as given on the command line, for later reports
    _stress: "Stress | None" = None  # for the objective "arrival", and in a set of trade-offs
    _is_certain: bool = False  # for the objective "arrival": the plan runs no risk
    # How much more would arrive of a plan for arrival: 0 if not much, and None if that was not tried
    _arrival_gain: float | None = None

    def __repr__(self) -> str:
        about = "about " if self._estimate else ""
        return (
            f"<Result of {self.instance.name}: {self.objective} {about}{self.value:.6g}, gap {self.gap:.2%}>"
        )

    @property
    def objective(self) -> str:
        """The name of the objective."""
        return self._objective.name

    @property
    def criteria(self) -> Criteria:
        """The plan's six criteria, as the plan checker measured them. With items, `late` is a seventh."""
        return dict(self.plan.criteria)

    @property
    def value(self) -> float:
        """The plan's objective value. For "arrival" it is an estimate, on draws of its own."""
        return self._estimate.mean if self._estimate else self._objective.value(self.plan.criteria)

    @property
    def _estimate(self) -> "Stress | None":
        """The stress test that gives the value, if the objective is "arrival"."""
        return self._stress if self.objective == "arrival" else None

    @property
    def gap(self) -> float:
        """The proven gap, (value - lower_bound) / value. For "arrival" it is 1 - value / upper_bound.

        It is 1 for a compromise of value 0 whose ideals are not proven: nothing is known of such a plan.
        """
        if self._estimate:
            return shortfall(self.value, self.upper_bound)
        if self._has_own_scale and not relative_gap(self.value, 0):
            return self._objective.gap_for_any_ideal(
                self.plan.criteria, 0, dict.fromkeys(CRITERIA, 0.0) | self._criterion_bounds
            )
        return relative_gap(self.value, self.lower_bound)

    @property
    def proven(self) -> bool:
        """Whether the plan is proven optimal."""
        return self._is_certain if self._estimate else self.gap == 0  # an estimate proves nothing

    @property
    def convoys(self) -> "pd.DataFrame":
        """The timetable: a row for each convoy, in order of departure."""
        rows = [
            (c.road, c.origin, c.destination, c.depart, c.arrive, len(c.vehicles), c.load)
            for c in self.plan.convoys
        ]
        return _frame(rows, ["road", "from", "to", "depart", "arrive", "vehicles", "load"])

    @property
    def deliveries(self) -> "pd.DataFrame":
        """The deliveries: a row for each node with demand."""
        needy = [
            (node, self.plan.deliveries.get(node.id, 0.0)) for node in self.instance.nodes if node.demand
        ]
        rows = [(node.id, node.label, node.demand, got, got / node.demand) for node, got in needy]
        return _frame(rows, ["node", "name", "demand", "delivered", "share"])

    @property
    def needs(self) -> "pd.DataFrame":
        """A row for each need. Amounts are the item's units, or else kits, and moments are minutes."""
        outcomes = need_outcomes(cargo_of(self.instance), handlings_of(self.instance, self.plan))
        rows = [
            (
                *(need.id, need.node, need.item, need.amount, delivered, late),
                *(need.due if need.due < math.inf else math.nan, math.nan if last is None else last),
                minutes_late / 60,
            )
            for need, _, delivered, late, last, minutes_late in outcomes
        ]
        amounts = ["amount", "delivered", "delivered_late"]
        return _frame(rows, ["need", "node", "item", *amounts, "due", "last_delivery", "hours_late"])

    @property
    def trace(self) -> "pd.DataFrame":
        """The run's history: a row for each moment at which the value or the bound improved."""
        return _frame(list(self._trace), ["seconds", "value", "lower_bound"])

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the plan file."""
        head, tail = self._around_the_plan()
        trips = {"trips": trips_view(self.instance, self.plan)} if self.instance.rules == "field" else {}
        return head | self.plan.to_dict() | trips | tail

    def _saved_objective(self) -> dict[str, Any]:
        """Return the plan file's `objective`: what was optimised, and what is proven about it."""
        objective = {"name": self.objective, "value": self.value, "lower_bound": self.lower_bound}
        objective |= {"gap": self.gap, "proven": self.proven}
        if test := self._estimate:
            estimate = {"interval": list(test.interval), "draws": len(test.delivered), "seed": test.seed}
            objective |= {"sense": "maximise", "upper_bound": self.upper_bound, "estimate": estimate}
        else:
            objective["weights"] = dict(zip(CRITERIA, self._objective.weights, strict=True))
        if self.objective == "compromise":
            objective["p"] = "inf" if self._objective.p == math.inf else int(self._objective.p)
            objective["weight_sum"] = self._objective.weight_sum
        objective["criterion_bounds"] = self._criterion_bounds
        if self.instance.fair_kits:
            objective["shares"] = "fair"
        if self._objective.limits:
            objective["limits"] = self._objective.limits
        return objective

    def _around_the_plan(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the parts of the plan file that come before the plan itself, and those after it."""
        fields = ("method", "seed", "workers", "seconds", "plans_built", "interrupted")
        run = {name: getattr(self, name) for name in fields} | {"warnings": list(self.warnings)}
        run |= {"notes": list(self.notes), "trace": [list(row) for row in self._trace]}
        run |= {"start_time": self._start_time} if self._start_time else {}
        run |= {} if self._arrival_gain is None else {"arrival_gain": self._arrival_gain}
        run |= {"extremes": self._extremes} if self._extremes else {}
        run["versions"] = package_versions()
        head: dict[str, Any] = {"format": self.plan.format, "instance": self.instance.name}
        head |= {"instance_digest": digest_of(self.instance), "objective": self._saved_objective()}
        return head, {"reference": self.reference.to_dict(), "run": run}

    @collector_paused()
    def save(self, folder: PathLike) -> Path:
        """Write `plan.json` into the folder, whole or not at all, and return its path.

        If that replaces another plan, its report and orders are deleted. Those of a plan that the folder
        does not hold are moved to a sub-folder, with a warning. If one of them is in use, the folder is left
        as it was, and the plan is saved beside it, with a warning.
        """
        folder = Path(folder)
        others = files_of_other_plans(folder, self.plan)
        strays = [] if others else stray_reports(folder, self.plan)
        if not others and not strays:
            _write_plan(self, folder / PLAN_FILE)
        elif error := replace_outputs(self, folder, strays):
            warn(str(error))
            folder = error.folder
        return folder / PLAN_FILE


def saved_beside_plan(result: Result) -> dict[str, Any]:
    """Return what the plan file holds beside the plan and its trips, which are slow to write out."""
    head, tail = result._around_the_plan()
    return head | tail


def arrival_of(result: Result) -> float:
    """Return the expected arrival of a trade-off plan, which has no stress test if no road has risks."""
    return result._stress.mean if result._stress else result.instance.to_deliver


def arrival_margin(result: Result) -> float:
    """Return half the width of the 95% interval of a trade-off plan's expected arrival."""
    low, high = result._stress.interval if result._stress else (0, 0)
    return (high - low) / 2


@collector_paused()
def replace_outputs(
    result: Result, folder: Path, kept: Sequence[str] = (), backup: Path | None = None
) -> SavedElsewhereError | None:
    """Put the plan in place of all the folder's outputs. Return the error if it had to go elsewhere."""
    try:
        with replacing_plan(folder, kept, backup) as new:
            _write_plan(result, new / PLAN_FILE)
    except SavedElsewhereError as error:
        return error
    return None


def _write_plan(result: Result, path: Path) -> None:
    if result.instance.rules == "field":
        write_text(path, _json_by_rows(result.to_dict()))
    else:
        write_json(path, result.to_dict())


def _json_by_rows(content: dict[str, Any]) -> str:
    """Return a plan file with one line for each vehicle, convoy, handling and trip.

    A city's plan has so many convoys that indented JSON would be slow to write, and too large to read back.
    """
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode

    def rows(entries: list[Any]) -> str:
        return "[\n" + ",\n".join(map(encode, entries)) + "\n]"

    def part(name: str, value: Any) -> str:
        if name == "trips":
            return "{\n" + ",\n".join(f"{encode(key)}: {rows(each)}" for key, each in value.items()) + "\n}"
        return rows(value) if name in ("vehicles", "convoys", "handlings") else encode(value)

    return "{\n" + ",\n".join(f'"{name}": {part(name, value)}' for name, value in content.items()) + "\n}\n"


def _frame(rows: list[Any], columns: list[str]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and the command line never needs it

    return pd.DataFrame(rows, columns=columns)
