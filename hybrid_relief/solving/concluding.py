"""The end of a run: the judged best plan with its bound, or why there is none."""

import math
import time

from hybrid_relief.engine.pool import Entry, Ledger
from hybrid_relief.engine.runtime.context import Run
from hybrid_relief.paper.decoding import decode
from hybrid_relief.problem.errors import NoPlanError
from hybrid_relief.problem.objective import eased, relative_gap
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.paper.handling import with_less_handling
from hybrid_relief.solving.opening import STOPPED
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.result import Result


class LimitsUnmetError(NoPlanError):
    """The user's limits are what stands in the way."""


def conclude(run: Run, request: Request, reference: Reference, ledger: Ledger, own: Ledger) -> Result:
    plan = _judged_best(run, own, ledger)
    run.warn_of_faults(ledger)
    value, lower_bound = ledger.objective.value(plan.criteria), ledger.lower_bound
    # Within the solvers' precision the two are one number. A bound truly above a plan is warned of.
    if relative_gap(value, lower_bound) == 0:
        lower_bound = min(lower_bound, value)
    unproven = [
        name for name in ledger.objective.active if not reference.is_proven(name, reference.ideal[name])
    ]
    if ledger.objective.name == "compromise" and value < 1e-9 and unproven and reference.lower_bounds:
        run.warnings.append(
            "The compromise is 0 because this plan is the best found in every criterion. "
            f"The ideal of {', '.join(unproven)} is not proven, so a better plan may exist."
        )
    return Result(
        instance=request.instance,
        plan=plan.model_copy(update={"what_if": request.what_if or None}),
        lower_bound=lower_bound,
        reference=reference,
        method=request.settings.method,
        seed=run.seed,
        workers=run.workers,
        seconds=time.monotonic() - run.started,
        plans_built=sum(run.plans_built),
        interrupted=run.interrupted,
        warnings=tuple(dict.fromkeys(run.warnings)),
        notes=request.notes,
        _objective=ledger.objective,
        _trace=own.history(ledger, run.started),
    )


def _judged_best(run: Run, own: Ledger, ledger: Ledger) -> Plan:
    for entry in own.elite:
        if plan := decode(run.network, entry.encoding):
            ledger.offer(Entry(entry.encoding, plan.criteria, entry.source))
            return with_less_handling(run.network.instance, plan)
        run.warnings.append(
            f"The judge refused a plan from the {entry.source}. This is a fault: please report it."
        )
    if ledger.objective.limits and not run.interrupted:
        raise _limits_unmet(run, ledger)
    raise no_plan(run, ledger.impossible)


def _limits_unmet(run: Run, ledger: Ledger) -> NoPlanError:
    limits, floors = ledger.objective.limits, dict(run.floors)
    if ledger.objective.name in limits and ledger.lower_bound < math.inf:
        floors[ledger.objective.name] = ledger.lower_bound
    for name, most in limits.items():
        if floors[name] > eased(most):
            reason = (
                f"the limit on {name} is {most:,.10g}; no plan can be under {floors[name]:,.6g}. Raise it."
            )
            return LimitsUnmetError(reason, proven=True)
    wanted = ", ".join(f"{name} {most:,.10g}" for name, most in limits.items())
    if ledger.impossible:
        return LimitsUnmetError(
            f"a model proves that none keeps within {wanted}. Raise a limit.", proven=True
        )
    remedy = "Allow more seconds, or raise a limit: `ideal` shows the least of each."
    return LimitsUnmetError(f"one may still exist within {wanted}. {remedy}", proven=False)


def no_plan(run: Run, proven: bool) -> NoPlanError:
    budget = run.network.instance.budget
    if proven:
        within = "" if budget is None else f" within the budget of {budget:,g}"
        remedy = "Deliver less or add vehicles" + ("." if budget is None else ", or raise the budget.")
        return NoPlanError(f"a model proves that the fleet cannot move this much{within}. {remedy}", proven)
    if run.interrupted:
        return NoPlanError(STOPPED, proven)
    return NoPlanError("one may still exist. Allow more seconds, deliver less, or add vehicles.", proven)
