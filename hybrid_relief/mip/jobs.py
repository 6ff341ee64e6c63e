"""The jobs that the models do. Each reports as soon as it knows something, and ends near `seconds`."""

import math
import time
from dataclasses import replace

import numpy as np

from hybrid_relief.mip.findings import Incumbent, Report
from hybrid_relief.mip.models import Detail, exact_model, ordered_model, relaxed_model, static_model
from hybrid_relief.mip.rounds import Herald, Rounds
from hybrid_relief.mip.scope import is_priced, make_scope
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.network import Network
from hybrid_relief.problem.objective import Objective


def bound(
    network: Network,
    objective: Objective,
    incumbent: Incumbent | None,
    floors: dict[str, float],
    seconds: float,
    report: Report,
) -> None:
    """Lower bounds from the relaxation, and its flows as seeds."""
    deadline = time.monotonic() + seconds
    herald = Herald(report, objective, incumbent, proves=True)
    herald.tell_bound(objective.value(dict.fromkeys(CRITERIA, 0.0) | floors), "floors")
    if herald.settled:
        return
    scope = make_scope(network, objective, incumbent, floors, pooled=True)
    rounds = Rounds(relaxed_model(scope, Detail(0, 1, False, 1e-2, False)), herald)
    rounds.linear(deadline, seeds=True)
    if scope.weighs("time") or scope.weighs("security"):
        rounds = Rounds(relaxed_model(scope, Detail(8000, 1, False, 1e-2, False)), herald)
        rounds.linear(deadline, seeds=True)
    rounds.integer(deadline, incumbent.flows if incumbent else None)


def static(network: Network, objective: Objective, seconds: float, report: Report) -> None:
    deadline = time.monotonic() + seconds
    scope = make_scope(network, objective, pooled=True)
    Rounds(static_model(scope, Detail()), Herald(report, objective, None, proves=False)).integer(deadline)


def exact(
    network: Network,
    objective: Objective,
    incumbent: Incumbent | None,
    floors: dict[str, float],
    seconds: float,
    report: Report,
    threads: int = 1,
) -> None:
    deadline = time.monotonic() + seconds
    scope = make_scope(network, objective, incumbent, floors, pooled=not is_priced(network, objective))
    rounds = Rounds(
        exact_model(scope, Detail(2000)), Herald(report, objective, incumbent, proves=True), threads
    )
    rounds.linear(deadline)
    rounds.integer(deadline, incumbent.flows if incumbent else None)


def reoptimise(
    network: Network,
    objective: Objective,
    elite: list[Incumbent],
    floors: dict[str, float],
    seconds: float,
    report: Report,
) -> None:
    return
