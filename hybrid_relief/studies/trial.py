"""Runs one trial of a batch. Every plan goes through the plan checker, and a failure is recorded too."""

import inspect
import math
import os
import platform
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hybrid_relief.planning.request import Request, load_parameters
from hybrid_relief.planning.result import Result
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.instance import Instance, keeps_fair_shares
from hybrid_relief.problem.objective import Objective, make_objective, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solvers.common.settings import METHODS, Settings
from hybrid_relief.studies.design import BatchMethod
from hybrid_relief.versions import package_versions

TrialRecord = dict[str, Any]  # what is stored of one run: its key, status, scores and plan

KEY = ("instance", "method", "objective", "seed")
STARTED = "started"
OK, NO_PLAN, INVALID, LATE, FAILED = "ok", "no plan", "invalid", "late", "failed"


@dataclass(frozen=True, eq=False)
class Trial:
    """One run to make: a method on an instance, with an objective, a seed and a time limit."""

    instance: Instance
    label: str
    method: BatchMethod
    objective: str
    seed: int
    seconds: float
    cores: int
    reference: Reference  # its bounds were proven in this batch

    def record(self, status: str, message: str = "", **found: Any) -> TrialRecord:
        """Return this trial's record, with the given status, message and further fields."""
        head = dict(zip(KEY, (self.instance.name, self.label, self.objective, self.seed), strict=True))
        return {"format": 1, **head, "status": status, "message": message, **found, "machine": machine()}


def run_trial(trial: Trial, report: Callable[[Any], None]) -> None:
    """Run a trial in a worker process. Reports STARTED once all is loaded and compiled, then the record."""
    _warm_up(trial)
    report(STARTED)
    started, claims = time.monotonic(), list[tuple[float, float]]()

    def progress(value: float) -> None:
        claims.append((time.monotonic() - started, float(value)))

    try:
        answer = _call_method(trial, progress)
        seconds = answer.seconds if ":" not in trial.method.name else time.monotonic() - started
        record = _checked_record(trial, answer, seconds, claims)
    except NoPlanError as error:
        record = trial.record(NO_PLAN, str(error), seconds=time.monotonic() - started)
    except (Exception, SystemExit) as error:
        message, seconds = f"{type(error).__name__}: {error}".splitlines()[0], time.monotonic() - started
        record = trial.record(FAILED, message, seconds=seconds, traceback=traceback.format_exc())
    report(record)


def _warm_up(trial: Trial) -> None:
    """Compile and load all the kernels that the trial may use. A user's function may call any method."""
    from hybrid_relief.planning.startup import solver_for

    solver = solver_for(trial.instance)
    methods = METHODS if ":" in trial.method.name else [trial.method.name]
    for warm_up in {kernels.warm_up for method in methods for kernels in solver.kernels(method)}:
        warm_up()


def _call_method(trial: Trial, progress: Callable[[float], None]) -> Any:
    """Return the method's answer: a Result or, from a user's function, also a Plan or a plan as a dict."""
    from hybrid_relief.planning.solve import solve

    method = trial.method
    if ":" in method.name:
        function = method.function()
        options = {"objective": trial.objective, "seconds": trial.seconds, "seed": trial.seed}
        options |= {"workers": trial.cores, "reference": trial.reference}
        if "progress" in inspect.signature(function).parameters and "progress" not in method.params:
            options["progress"] = progress
        answer = function(trial.instance, **options, **method.params)
        if answer is None:
            raise NoPlanError("the method returned None.", proven=False)
        return answer
    parameters = load_parameters(method.params)
    settings = Settings(
        method.name, trial.seconds, None, trial.seed, trial.cores, 0, parameters, in_batch=True
    )
    objective, bounds = make_objective(trial.objective), trial.reference.lower_bounds
    request = Request(trial.instance, objective, settings, trial.reference, lower_bounds=bounds)
    return solve(request, time.monotonic())


def _checked_record(
    trial: Trial, answer: Any, seconds: float, claims: list[tuple[float, float]]
) -> TrialRecord:
    """Return the record of an answer, with its plan checked and scored independently of the method."""
    objective = make_objective(trial.objective).scaled(trial.reference.ideal, trial.reference.anti_ideal)
    plan = answer.plan if isinstance(answer, Result) else answer
    if not isinstance(plan, Plan):
        plan = Plan.from_dict(plan)
    verdict = check_plan(trial.instance, plan)
    if not (verdict.valid and keeps_fair_shares(trial.instance, plan.deliveries)):
        cause = "; ".join(map(str, verdict.violations[:3])) or "Its shares are not the fair ones."
        return trial.record(INVALID, cause, seconds=seconds, plan=plan.to_dict())
    value, bound = objective.value(verdict.criteria), objective.value(trial.reference.lower_bounds)
    found = {"plan": plan.to_dict() | {"criteria": verdict.criteria}, "trace": [(seconds, value, bound)]}
    if _is_result_for(answer, trial, objective):
        bound = max(bound, answer.lower_bound)
        found = {"plan": answer.to_dict(), "trace": list(answer._trace), "plans_built": answer.plans_built}
    if claims:
        found["trace"] = [(*step, bound) for step in claimed_trace(claims, seconds, value)]
    late = seconds > 1.1 * trial.seconds + 2
    scores = {"value": value, "lower_bound": bound, "gap": relative_gap(value, bound), "seconds": seconds}
    warnings = " ".join(getattr(answer, "warnings", ()))
    message = "It ran past its time limit, and is not counted." if late else warnings
    return trial.record(LATE if late else OK, message, **scores, **verdict.criteria, **found)


def claimed_trace(
    claims: Iterable[tuple[float, float]], seconds: float, value: float
) -> list[tuple[float, float]]:
    """Return the (seconds, value) of each improvement that a method reported, ending at its checked value.

    Nothing confirms a claim, so one that is better than the final plan is left out.
    """
    trace, best = [], math.inf
    for moment, claim in claims:
        if relative_gap(claim, value) == 0:
            return [*trace, (moment, value)]
        if value < claim < best:
            trace.append((moment, best := claim))
    return [*trace, (seconds, value)]


def _is_result_for(answer: Any, trial: Trial, objective: Objective) -> bool:
    """Return whether the answer is a Result for this instance and objective, so that its bound is valid."""
    return isinstance(answer, Result) and answer._objective == objective and answer.instance == trial.instance


@cache
def machine() -> dict[str, Any]:
    """Return a description of this machine's hardware, and the versions of the main packages."""
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor() or platform.machine()
    hardware = {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
    return hardware | {"versions": {"python": platform.python_version()} | package_versions()}
