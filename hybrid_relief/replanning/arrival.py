"""Replanning for expected arrival. The search works on security plus reliability, and simulation chooses."""

from collections import Counter

from hybrid_relief.planning.arrival.shortlist import REPORT_SEED, report_draws
from hybrid_relief.planning.arrival.stages import arrival_result
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.result import Result
from hybrid_relief.problem.cargo import cargo_of
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.replanning.past import units_wanted
from hybrid_relief.rules.handlings import units_held
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.survival import Survival
from hybrid_relief.stress.detours import Detours
from hybrid_relief.stress.simulation import simulate

_CHOOSING_SEED = REPORT_SEED + 1  # so that the draws that are reported take no part in the choice


def result_for_arrival(
    context: SolveContext, request: Request, reference: Reference, plans: list[Plan], tolerance: float
) -> Result:
    """Return the plan with the fewest changed orders, of those within this share of the most that arrives."""
    instance, plans = request.instance, list({id(plan): plan for plan in plans}.values())
    draws, detours = report_draws(instance, plans), Detours(instance)
    means = [
        simulate(instance, plan, draws, _CHOOSING_SEED, timing=False, detours=detours).mean for plan in plans
    ]
    near = [
        (plan, mean) for plan, mean in zip(plans, means, strict=True) if mean >= (1 - tolerance) * max(means)
    ]
    plan, _ = min(near, key=lambda each: (len(each[0].last_replan.changed), -each[1]))
    stress = simulate(
        instance, plan, report_draws(instance, [plan]), REPORT_SEED, timing=False, detours=detours
    )
    return arrival_result(context, request, reference, plan, stress, most_arriving(instance, plan))


def most_arriving(instance: Instance, plan: Plan) -> float:
    """Return an upper bound on the expected arrival of any plan that has the same past.

    Aid that has left a store may all arrive. So may aid that is to stay at a hub, since it can make up for a
    loss there. The rest has at best the chance of its surest path.
    """
    cargo, handlings = cargo_of(instance), plan.handlings or ()
    moved = sum((+units for units in units_held(handlings, cargo)[1].values()), Counter[str]())
    moved += sum((Counter(each.load) for each in handlings if each.start < plan.last_replan.at), Counter())
    rest = delivering(instance, units_wanted(instance) - moved)
    return instance.to_deliver - rest.to_deliver + Survival(rest).quick_bound()
