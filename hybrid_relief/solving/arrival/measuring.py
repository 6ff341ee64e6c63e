"""How the expected arrival is measured for the user, and when one plan's is much less than another's."""

from collections.abc import Sequence

from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.rules.trips import ConvoyTrip, trips_of
from hybrid_relief.stress.effort import affordable_draws
from hybrid_relief.stress.simulation import DEFAULT_DRAWS

REPORT_SEED = 0  # as in `stress`, by default
_FEW_DRAWS = 1_000  # where there are many convoys, to keep within the time
_MANY_CONVOYS = 400
# A gain is large from this share of the delivery, and this share of what arrives or of what is lost.
_SHARE_OF_DELIVERY, _SHARE_OF_OUTCOME = 0.02, 0.2


def report_draws(instance: Instance, plans: Sequence[Plan], trips: list[ConvoyTrip] | None = None) -> int:
    """Return the number of draws in the report of these plans. Give all their `trips` to save time."""
    wanted = _FEW_DRAWS if sum(len(plan.convoys) for plan in plans) > _MANY_CONVOYS else DEFAULT_DRAWS
    if not rules_of(instance).shuttling:
        return wanted
    return affordable_draws(
        instance, trips or [t for plan in plans for t in trips_of(instance, plan)], wanted
    )


def large_gain(instance: Instance, own: float, other: float) -> float:
    """Return by how much the other expected arrival is above a plan's own if that is much, or else 0."""
    least = max(
        _SHARE_OF_DELIVERY * instance.to_deliver, _SHARE_OF_OUTCOME * min(own, instance.to_deliver - own)
    )
    return other - own if other - own >= least else 0.0


def is_certain(instance: Instance, plan: Plan) -> bool:
    """Return whether a checked plan runs no risk at all, so that all its aid arrives in every draw."""
    unsure = {road.id for road in instance.roads if road.availability < 1}
    return plan.criteria["security"] == 0 and not any(convoy.road in unsure for convoy in plan.convoys)
