"""What a user's call goes through: the amount is settled first, and a failure is explained."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.solving.feasibility.diagnosis import explaining
from hybrid_relief.solving.feasibility.max_delivery import most_deliverable
from hybrid_relief.solving.request import Request

Answer = TypeVar("Answer")

_AMOUNT_SHARE = 0.35


def carry_out(
    work: Callable[[Request, float, ProgressCallback | None], Answer],
    request: Request,
    started: float,
    on_progress: ProgressCallback | None = None,
) -> Answer:
    if request.deliver_most:
        most = most_deliverable(request, started, _AMOUNT_SHARE * request.settings.pace, on_progress)
        if not most.found:
            reason = "not even one kit can be delivered. Add vehicles, or ease the budget or the limits."
            raise NoPlanError(reason, proven=most.ceiling == 0)
        instance = request.instance.model_copy(update={"deliver": most.amount})
        what_if = request.what_if.model_copy(update={"deliver": most.amount})
        request = replace(request, instance=instance, what_if=what_if, start=most.plan, notes=(f"{most}.",))
        started = most.started
        if most.interrupted:  # Ctrl-C still ends in the plan that there is
            request = replace(request, settings=replace(request.settings, seconds=0.1, iterations=None))
    with explaining(request, started, on_progress):
        return work(request, started, on_progress)
