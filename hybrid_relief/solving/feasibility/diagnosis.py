"""Why there is no plan, and what would mend it, where a short search can tell."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from hybrid_relief.engine.runtime.progress import ProgressCallback
from hybrid_relief.paper.bounds.infeasibility import infeasibility_reason, over_budget
from hybrid_relief.paper.network import Network, build_network
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.objective import make_objective
from hybrid_relief.solving.concluding import LimitsUnmetError
from hybrid_relief.solving.feasibility.max_delivery import most_deliverable
from hybrid_relief.solving.opening import STOPPED, running
from hybrid_relief.solving.probing import cheapest
from hybrid_relief.solving.request import Request

_LEAST_SECONDS, _MOST_SECONDS = 1.0, 6.0
_NEAR_ENOUGH = 0.01


@contextmanager
def explaining(request: Request, started: float, on_progress: ProgressCallback | None) -> Iterator[None]:
    try:
        yield
    except NoPlanError as error:
        if isinstance(error, LimitsUnmetError) or error.reason == STOPPED:
            raise
        left = started + request.settings.pace - time.monotonic()
        # A proof comes early in a run as a rule, even where compiling has used up the clock.
        seconds = max((1 + error.proven) * _LEAST_SECONDS, min(left, _MOST_SECONDS))
        plain = replace(request, objective=make_objective("cost"), start=None)
        raise _explained(plain, error, seconds, on_progress) from None


def _explained(
    request: Request, error: NoPlanError, seconds: float, on_progress: ProgressCallback | None
) -> NoPlanError:
    network, instance = build_network(request.instance), request.instance
    if reason := infeasibility_reason(replace(network, budget=math.inf)):
        return NoPlanError(reason, proven=True)
    with suppress(NoPlanError):
        if instance.budget is not None:
            free = replace(request, instance=instance.model_copy(update={"budget": None}))
            with running(free, time.monotonic(), on_progress) as run:
                ledger = cheapest(run, seconds, _NEAR_ENOUGH)
            if not ledger.impossible:
                return _too_dear(network, ledger.lower_bound, ledger.value, error) if ledger.best else error
            request, seconds = free, _LEAST_SECONDS
        if error.proven or seconds > 2 * _LEAST_SECONDS:
            most = most_deliverable(
                request, time.monotonic(), seconds, on_progress, network.deliver - error.proven
            )
            if 0 < most.found < network.deliver:
                wanted = f"the fleet is too small for {instance.deliver:,.15g} {instance.aid_unit}"
                reason = f"{wanted if error.proven else 'one may still exist'}: {most}."
                return NoPlanError(
                    f"{reason} Add vehicles, or use --deliver max.", most.ceiling < network.deliver
                )
    return error


def _too_dear(network: Network, least: float, found: float, error: NoPlanError) -> NoPlanError:
    if found <= network.budget:
        return NoPlanError("one exists, but the budget is tight. Allow more seconds.", proven=False)
    enough = f"{math.ceil(found * 100) / 100:,.10g}"
    remedy = f"The cheapest plan found costs {enough}: raise the budget to that, or use --deliver max."
    if least > network.budget * (1 + 2e-6):
        return NoPlanError(f"{over_budget(network, least)}. {remedy}", proven=True)
    return NoPlanError(f"the budget of {network.budget:,.10g} is too tight. {remedy}", error.proven)
