"""The child process of a trial: `python -m benchmarks.runner TRIAL_JSON ANSWER_FILE`."""

import json
import math
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

import hybrid_relief as hr
from benchmarks.harness.cases import source_of, yardstick_of
from benchmarks.harness.trial import Row, Trial
from hybrid_relief.engine.solution import Bound, Finding
from hybrid_relief.files.loading import load_reference
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import make_objective, relative_gap

NO_PLAN: Row = {"value": None, "lower_bound": None, "gap": None, "plans_built": 0, "trace": [], "plan": None}


def run_ours(trial: Trial) -> Row:
    options: dict[str, Any] = {"objective": trial.objective, "method": trial.method, "seed": trial.seed}
    options["gap"] = trial.gap
    if trial.file:
        options["weights"] = {"cost": 1, "reliability": 1000}
    if trial.variant or trial.objective == "compromise":
        options["reference"] = yardstick_of(trial.case)
    if trial.variant:
        from benchmarks.variants import VARIANTS

        VARIANTS[trial.variant]()
    try:
        result = hr.solve(
            trial.file or source_of(trial.case), seconds=trial.seconds, workers=trial.workers, **options
        )
    except hr.NoPlanError:
        return NO_PLAN | {"elapsed": trial.seconds}
    row = {name: getattr(result, name) for name in ("value", "lower_bound", "gap", "plans_built", "warnings")}
    return row | {
        "elapsed": result.seconds,
        "trace": result.trace.to_numpy().tolist(),
        "plan": result.to_dict(),
    }


def run_peer(trial: Trial) -> Row:
    """The exact model with no plan to start from. Its plans are judged like ours, and its clock is firm."""
    if trial.method == "highs":
        from hybrid_relief.paper.jobs.entry_points import exact
    else:
        from benchmarks.cpsat_peer import exact
    started, network = time.monotonic(), build_network(hr.load(source_of(trial.case)))
    scale = load_reference(yardstick_of(trial.case))
    objective = make_objective(trial.objective).scaled(scale.ideal, scale.anti_ideal)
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
    answer = run_peer(trial) if trial.method in ("highs", "cp-sat") else run_ours(trial)
    Path(sys.argv[2]).write_text(json.dumps(answer))
    os._exit(0)  # a peer may still be running past its limit
