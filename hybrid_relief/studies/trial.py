"""Runs one trial of a batch. Every plan goes through the plan checker, and a failure is recorded too."""

import math
import os
import platform
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from hybrid_relief.planning.amounts import keeps_fair_shares
from hybrid_relief.planning.multicriteria.payoff import code_digest
from hybrid_relief.planning.request import Request, load_parameters
from hybrid_relief.planning.result import Result
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import Objective, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.problem.what_if import WhatIf
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.solvers.common.settings import METHODS, Settings
from hybrid_relief.studies.design import BatchObjective
from hybrid_relief.studies.methods import BatchMethod
from hybrid_relief.versions import package_versions

TrialRecord = dict[str, Any]  # what is stored of one run: its key, status, scores and plan
Claims = list[tuple[float, float]]  # the (seconds, value) that a user's function has reported

KEY = ("instance", "method", "objective", "seed")
STARTED, ENDED = "started", "ended"
OK, NO_PLAN, INVALID, LATE, FAILED = "ok", "no plan", "invalid", "late", "failed"


@dataclass(frozen=True, eq=False)
class Trial:
    """One run to make: a method on an instance, with an objective, a seed and its limits."""

    instance: Instance
    label: str
    method: BatchMethod
    objective_label: str
    objective: BatchObjective
    settings: Settings
    reference: Reference  # its bounds were proven in this batch
    bound: float = 0.0  # a lower bound on the objective that the batch has proven
    what_if: WhatIf = field(default_factory=WhatIf)  # which `instance` has had
    measures_arrival: bool = False  # one of the batch's objectives is arrival, for which any plan may be best

    def record(self, status: str, message: str = "", **found: Any) -> TrialRecord:
        """Return this trial's record, with the given status, message and further fields."""
        key = (self.instance.name, self.label, self.objective_label, self.settings.seed)
        head = {"format": 1, **dict(zip(KEY, key, strict=True)), "status": status, "message": message}
        return head | found | {"machine": machine(), "code": code_hash()}

    def request(self) -> Request:
        """Return the trial as a request to a built-in method."""
        settings = replace(self.settings, parameters=load_parameters(self.method.params))
        request = Request(self.instance, self.objective.made(), settings, self.reference)
        return replace(request, lower_bounds=self.reference.lower_bounds, objective_bound=self.bound)

    def answer(self, progress: Callable[[float], None]) -> Any:
        """Return the method's answer: a Result or, from a user's function, also a Plan or a dict."""
        from hybrid_relief.planning.solve import solve

        if not self.method.is_users:
            return solve(self.request(), time.monotonic())
        keywords = self.method.keywords(self.objective.keywords(), self.settings, self.reference, progress)
        if (answer := self.method.function()(self.instance, **keywords)) is None:
            raise NoPlanError("the method returned None.", proven=False)
        return answer

    def evidence(self) -> dict[str, Any]:
        """Return what the run has proven beside its answer, as further fields of its record."""
        return {}


def run_trial(trial: Trial, report: Callable[[Any], None]) -> None:
    """Run a trial in a worker process. Reports when the method has STARTED and ENDED, then the record."""
    _warm_up(trial)
    report(STARTED)
    started, claims = time.monotonic(), Claims()

    def progress(value: float) -> None:
        claims.append((time.monotonic() - started, float(value)))

    try:
        answer = trial.answer(progress)
        seconds = time.monotonic() - started if trial.method.is_users else answer.seconds
        report(ENDED)
        record = _checked_record(trial, answer, seconds, claims)
    except NoPlanError as error:
        record = trial.record(NO_PLAN, str(error), seconds=time.monotonic() - started)
    except (Exception, SystemExit) as error:
        message, seconds = f"{type(error).__name__}: {error}".splitlines()[0], time.monotonic() - started
        record = trial.record(FAILED, message, seconds=seconds, traceback=traceback.format_exc())
    report(record | trial.evidence())


def _warm_up(trial: Trial) -> None:
    """Compile and load all the kernels that the trial may use. A user's function may call any method."""
    from hybrid_relief.planning.startup import solver_for

    solver = solver_for(trial.instance)
    methods = METHODS if trial.method.is_users else [trial.method.name]
    for warm_up in {kernels.warm_up for method in methods for kernels in solver.kernels(method)}:
        warm_up()


def _checked_record(trial: Trial, answer: Any, seconds: float, claims: Claims) -> TrialRecord:
    """Return the record of an answer, with its plan checked and scored independently of the method."""
    objective = trial.objective.made(trial.reference)
    plan = answer.plan if isinstance(answer, Result) else answer
    if isinstance(plan, list):
        raise TypeError("the method returned a list. To make a plan of routes, use hr.plan_from_routes.")
    if not isinstance(plan, Plan):
        plan = Plan.from_dict(plan)
    verdict = check_plan(trial.instance, plan)
    what_if = {"what_if": trial.what_if.to_dict()} if trial.what_if else {}
    cause = "; ".join(map(str, verdict.violations[:3]))
    if not (cause or keeps_fair_shares(trial.instance, plan)):
        cause = "Its shares are not the fair ones."
    if not (cause or objective.admits(verdict.criteria)):
        cause = "It is not within the objective's limits."
    if cause:
        return trial.record(INVALID, cause, seconds=seconds, plan=plan.to_dict() | what_if)
    plan = plan.model_copy(update={"criteria": verdict.criteria})
    result = answer if _is_result_for(answer, trial, objective) else None
    found = _scores(trial, plan, result, seconds, claims) | verdict.criteria
    found |= {"seconds": seconds, "plan": (result or plan).to_dict() | what_if}
    found |= {"plans_built": result.plans_built} if result else {}
    if seconds > 1.1 * trial.settings.time_limit + 2:
        return trial.record(LATE, "It ran past its time limit, and is not counted.", **found)
    return trial.record(OK, " ".join(getattr(answer, "warnings", ())), **found)


def _scores(
    trial: Trial, plan: Plan, result: Result | None, seconds: float, claims: Claims
) -> dict[str, Any]:
    """Return a checked plan's value and trace, with the bound that this run knew."""
    from hybrid_relief.planning.arrival.shortlist import REPORT_SEED
    from hybrid_relief.solvers.common.survival import Survival
    from hybrid_relief.stress.simulation import DEFAULT_DRAWS, simulate

    # A user's function could put any bound into its Result.
    proven = None if trial.method.is_users else result
    scores: dict[str, Any] = {}
    if trial.measures_arrival or trial.objective.is_maximised:
        scores["arrival"] = simulate(trial.instance, plan, DEFAULT_DRAWS, REPORT_SEED, timing=False).mean
    if trial.objective.is_maximised:
        value = scores["arrival"]
        bound = proven.upper_bound if proven else Survival(trial.instance).quick_bound()
        losses = claimed_trace([(moment, -claim) for moment, claim in claims], seconds, -value)
        trace = [(moment, -loss, bound) for moment, loss in losses]
        return scores | {"value": value, "upper_bound": bound, "trace": trace}
    objective = trial.objective.made(trial.reference)
    value = objective.value(plan.criteria)
    bound = max(objective.value(trial.reference.lower_bounds), proven.lower_bound if proven else 0)
    trace = [(*step, bound) for step in claimed_trace(claims, seconds, value)]
    if result and result._trace and not claims:
        trace = list(result._trace)
    return scores | {"value": value, "lower_bound": bound, "gap": relative_gap(value, bound), "trace": trace}


def claimed_trace(
    claims: Iterable[tuple[float, float]], seconds: float, value: float
) -> list[tuple[float, float]]:
    """Return the (seconds, value) of each improvement that a method reported, ending at its checked value.

    Nothing confirms a claim, so one that is better than the final plan is left out.
    """
    trace, best = Claims(), math.inf
    for moment, claim in claims:
        if relative_gap(claim, value) == 0:
            return [*trace, (moment, value)]
        if value < claim < best:
            trace.append((moment, best := claim))
    return [*trace, (seconds, value)]


def _is_result_for(answer: Any, trial: Trial, objective: Objective) -> bool:
    """Return whether the answer is a Result for this instance and objective."""
    return isinstance(answer, Result) and answer._objective == objective and answer.instance == trial.instance


def code_hash() -> str:
    """Return a short hash of the package's code, which identifies it however it was installed."""
    return code_digest().hex()[:16]


@cache
def machine() -> dict[str, Any]:
    """Return a description of this machine's hardware, and the versions of the main packages."""
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor() or platform.machine()
    hardware = {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}
    return hardware | {"versions": {"python": platform.python_version()} | package_versions()}
