"""One run of a batch. Whatever a method returns is judged here, and a failure is an outcome too."""

import os
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hybrid_relief.engine.settings import Settings
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective, make_objective, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solving.parameter_file import load_parameters
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result
from hybrid_relief.studies.batch.method import Method

Outcome = dict[str, Any]

STARTED = "started"
OK, NO_PLAN, INVALID, LATE, FAILED = "ok", "no plan", "invalid", "late", "failed"


@dataclass(frozen=True, eq=False)
class Trial:
    instance: Instance
    label: str
    method: Method
    objective: str
    seed: int
    seconds: float
    cores: int
    reference: Reference  # its bounds were proven in this batch

    @property
    def key(self) -> tuple[str, str, str, int]:
        return self.instance.name, self.label, self.objective, self.seed

    def outcome(self, status: str, message: str = "", **found: Any) -> Outcome:
        head = dict(zip(("instance", "method", "objective", "seed"), self.key, strict=True))
        return {"format": 1, **head, "status": status, "message": message, **found, "machine": machine()}


def run_trial(trial: Trial, report: Callable[[Any], None]) -> None:
    """A job for a worker process. It reports STARTED when all is loaded and compiled, then the outcome."""
    from hybrid_relief.engine.runtime.compiling import exercise

    for search in ("polish", "colony"):
        exercise(search)
    report(STARTED)
    started = time.monotonic()
    try:
        answer = _call(trial)
        seconds = answer.seconds if ":" not in trial.method.name else time.monotonic() - started
        outcome = _judged(trial, answer, seconds)
    except NoPlanError as error:
        outcome = trial.outcome(NO_PLAN, str(error), seconds=time.monotonic() - started)
    except (Exception, SystemExit) as error:
        outcome = trial.outcome(
            FAILED, f"{type(error).__name__}: {error}", seconds=time.monotonic() - started
        )
    report(outcome)


def _call(trial: Trial) -> Any:
    from hybrid_relief.solving.solve import solve_request

    method = trial.method
    if ":" in method.name:
        options = {
            "objective": trial.objective,
            "seconds": trial.seconds,
            "seed": trial.seed,
            "workers": trial.cores,
        }
        answer = method.function()(trial.instance, **options, reference=trial.reference, **method.params)
        if answer is None:
            raise NoPlanError("the method returned None.", proven=False)
        return answer
    parameters = load_parameters(method.params)
    settings = Settings(
        method.name, trial.seconds, None, trial.seed, trial.cores, 0, parameters, in_batch=True
    )
    request = Request(
        trial.instance,
        make_objective(trial.objective),
        settings,
        trial.reference,
        floors=trial.reference.lower_bounds,
    )
    return solve_request(request, time.monotonic())


def _judged(trial: Trial, answer: Any, seconds: float) -> Outcome:
    objective = make_objective(trial.objective).scaled(trial.reference.ideal, trial.reference.anti_ideal)
    plan = (
        answer.plan
        if isinstance(answer, Result)
        else answer
        if isinstance(answer, Plan)
        else Plan.from_dict(answer)
    )
    verdict = check_plan(trial.instance, plan)
    if not verdict.valid:
        return trial.outcome(
            INVALID, "; ".join(map(str, verdict.violations[:3])), seconds=seconds, plan=plan.to_dict()
        )
    value, bound = objective.value(verdict.criteria), objective.value(trial.reference.lower_bounds)
    found = {"plan": plan.to_dict() | {"criteria": verdict.criteria}, "trace": [(seconds, value, bound)]}
    if _is_for(answer, trial, objective):
        bound = max(bound, answer.lower_bound)
        found = {"plan": answer.to_dict(), "trace": list(answer._trace), "plans_built": answer.plans_built}
    late = seconds > 1.1 * trial.seconds + 2
    scores = {"value": value, "lower_bound": bound, "gap": relative_gap(value, bound), "seconds": seconds}
    message = (
        "It ran past its time, and is not counted." if late else " ".join(getattr(answer, "warnings", ()))
    )
    return trial.outcome(LATE if late else OK, message, **scores, **verdict.criteria, **found)


def _is_for(answer: Any, trial: Trial, objective: Objective) -> bool:
    """A result's bound and trace count only if it is of this very problem."""
    return isinstance(answer, Result) and answer._objective == objective and answer.instance == trial.instance


@cache
def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor() or platform.machine()
    packages = {name: version(name) for name in ("hybrid-relief", "numba", "pyomo", "highspy")}
    hardware = {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
    return hardware | {"versions": {"python": platform.python_version()} | packages}
