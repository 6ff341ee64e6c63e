"""The child process of a trial: `python -m benchmarks.runner TRIAL_JSON ANSWER_FILE`."""

import json
import math
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import hybrid_relief as hr
from benchmarks.harness.cases import instance_source, reference_file
from benchmarks.harness.field_cases import load_field_case
from benchmarks.harness.trial import Trial, TrialRecord
from hybrid_relief.files.loading import load_reference
from hybrid_relief.planning.request import read_request
from hybrid_relief.problem.criteria import CRITERIA, LATE
from hybrid_relief.problem.objective import make_objective, relative_gap
from hybrid_relief.solvers.common.settings import Settings
from hybrid_relief.solvers.common.solution import Bound, Finding
from hybrid_relief.solvers.paper.decoding import decode
from hybrid_relief.solvers.paper.network import build_network

_FIXED_CHARGE_WEIGHTS = {"cost": 1, "reliability": 1000}
NO_PLAN: TrialRecord = {
    "value": None,
    "lower_bound": None,
    "gap": None,
    "plans_built": 0,
    "trace": [],
    "plan": None,
}


def run_method(trial: Trial) -> TrialRecord:
    """Solve a trial with one of the package's own methods, through the public `solve`."""
    options: dict[str, Any] = {"objective": trial.objective, "method": trial.method, "seed": trial.seed}
    options["gap"] = trial.gap
    if trial.file:
        options["weights"] = _FIXED_CHARGE_WEIGHTS
    if trial.objective == "compromise":
        options["reference"] = reference_file(trial.case)
    try:
        result = hr.solve(
            trial.file or instance_source(trial.case), seconds=trial.seconds, workers=trial.workers, **options
        )
    except hr.NoPlanError:
        return NO_PLAN | {"elapsed": trial.seconds}
    return _record_of(result) | {"plan": result.to_dict()}


def run_variant(trial: Trial) -> TrialRecord:
    """Solve a trial with a variant of the hybrid. Variants are no part of the public `solve`."""
    from benchmarks.variants import VARIANTS
    from hybrid_relief.planning.solve import solve

    settings = Settings(
        seconds=trial.seconds, seed=trial.seed, workers=trial.workers, parts=VARIANTS[trial.variant]
    )
    weights = _FIXED_CHARGE_WEIGHTS if trial.file else None
    reference = None if trial.file or trial.own_scale else load_reference(reference_file(trial.case))
    request = read_request(
        trial.file or instance_source(trial.case), settings, trial.objective, weights, reference=reference
    )
    return _record_of(solve(request, time.monotonic()))


def run_field_method(trial: Trial) -> TrialRecord:
    """Solve a trial under the field rules through the public `solve`. Its plan is too large to keep."""
    limit = {} if trial.equity_limit is None else {"equity": trial.equity_limit}
    options: dict[str, Any] = {"seconds": trial.seconds, "seed": trial.seed, "workers": trial.workers}
    try:
        result = hr.solve(load_field_case(trial.file), objective=trial.objective, limit=limit, **options)
    except hr.NoPlanError as error:
        return NO_PLAN | {"elapsed": trial.seconds, "is_proven": error.proven}
    return _record_of(result) | {"late": result.criteria.get(LATE, 0.0)}


def run_pyvrp(trial: Trial) -> TrialRecord:
    """Solve a `.vrp` file with PyVRP on every core, each with a seed of its own, and keep the best cost."""
    from benchmarks.routing_peers import pyvrp_cost

    seeds = [trial.seed * trial.workers + core for core in range(trial.workers)]
    with ProcessPoolExecutor(trial.workers) as pool:
        cost = min(pool.map(partial(pyvrp_cost, trial.file, trial.seconds), seeds))
    return NO_PLAN | {"elapsed": trial.seconds} | ({"value": cost, "late": 0.0} if cost < math.inf else {})


def _record_of(result: hr.Result) -> TrialRecord:
    row = {name: getattr(result, name) for name in ("value", "lower_bound", "gap", "plans_built", "warnings")}
    return row | {"elapsed": result.seconds, "trace": result.trace.to_numpy().tolist()}


def run_peer(trial: Trial) -> TrialRecord:
    """Solve a trial with the exact model alone, in HiGHS or CP-SAT, with no warm start.

    Its plans go through the plan checker like any other, and it is cut off a second after its time limit.
    """
    if trial.method == "highs":
        from hybrid_relief.solvers.paper.jobs.entry_points import exact
    else:
        from benchmarks.cpsat_peer import exact
    started, network = time.monotonic(), build_network(hr.load(instance_source(trial.case)))
    reference = load_reference(reference_file(trial.case))
    objective = make_objective(trial.objective).scaled(reference.ideal, reference.anti_ideal)
    row, trace, bounds = dict(NO_PLAN), [], [0.0]

    def report(finding: Finding) -> None:
        if isinstance(finding, Bound):
            bounds.append(finding.value)
        elif plan := decode(network, finding.encoding):
            value = objective.value(plan.criteria)
            if value < (trace[-1][1] if trace else math.inf):
                trace.append((time.monotonic() - started, value, max(bounds)))
                row.update(value=value, plan=plan.to_dict())

    arguments = (network, objective, None, dict.fromkeys(CRITERIA, 0.0), trial.seconds, report, trial.workers)
    solver = threading.Thread(target=exact, args=arguments, daemon=True)
    solver.start()
    solver.join(trial.seconds + 1)
    gap = relative_gap(row["value"], max(bounds)) if trace else None
    return row | {
        "lower_bound": max(bounds),
        "gap": gap,
        "trace": list(trace),
        "elapsed": time.monotonic() - started,
    }


if __name__ == "__main__":
    trial = Trial(**json.loads(sys.argv[1]))
    if trial.method == "pyvrp":
        answer = run_pyvrp(trial)
    elif trial.rules == "field":
        answer = run_field_method(trial)
    elif trial.variant:
        answer = run_variant(trial)
    else:
        answer = run_peer(trial) if trial.method in ("highs", "cp-sat") else run_method(trial)
    Path(sys.argv[2]).write_text(json.dumps(answer))
    os._exit(0)  # a peer may still be running past its limit
