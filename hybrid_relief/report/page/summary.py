"""The plan in plain words, and what it rests on."""

import math
from collections import Counter

from hybrid_relief.problem.errors import listed
from hybrid_relief.problem.instance import Instance, fair_share
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.report.context import ReportContext
from hybrid_relief.report.words import amount, duration, figure, units_of


def sentences(context: ReportContext) -> list[str]:
    instance, plan = context.instance, context.plan
    needy = [node for node in instance.nodes if node.demand]
    shares = {node.id: plan.deliveries.get(node.id, 0) / node.demand for node in needy}
    least, served = min(shares.values()), sum(share > 0 for share in shares.values())
    need, minutes = sum(node.demand for node in needy), plan.criteria["time"]
    by_when = f" ({context.clock.text(minutes)})" if context.clock.start else ""
    money = f"{plan.criteria['cost']:,.0f} {instance.currency}".strip()
    budget = "" if instance.budget is None else f", within a budget of {amount(instance.budget)}"
    poorest = listed("site", [node.label for node in needy if math.isclose(shares[node.id], least)])
    fair = f"A fair share is {fair_share(instance):.0%}."
    return [
        f"It delivers {context.aid(instance.deliver)} of the {context.aid(need)} needed, to {served} of "
        f"{len(needy)} sites.",
        f"{context.rules.wording.finish} {duration(minutes)} after the start{by_when}.",
        f"It costs {money}{budget}. Vehicles: {len(plan.vehicles):,}. Convoys: {len(plan.convoys):,}.",
        f"Every site gets {least:.0%} of its need."
        if math.isclose(least, max(shares.values()))
        else f"Least goes to {poorest}: {f'{least:.0%} of the need' if least else 'nothing'}. {fair}",
        _closeness(context),
        *([f"This is a what-if: {plan.what_if}."] if plan.what_if else []),
        *context.run.notes,
    ]


def _closeness(context: ReportContext) -> str:
    proof, instance, floors = (
        context.proof,
        context.instance,
        context.reference and context.reference.lower_bounds,
    )
    if proof is None:
        return (
            "No bound is known for this plan. "
            "Run solve with --start on it to learn how close to the best it is."
        )
    measure = {"compromise": "the compromise between the criteria", "weighted": "the weighted sum"}
    limits = ", ".join(f"{name} {amount(most)}" for name, most in proof.limits.items())
    aim = measure.get(proof.name, proof.name) + (f" (within the limits: {limits})" if limits else "")
    # A compromise is measured from the best plans found, so a bound of 0 on it proves nothing.
    if proof.name == "compromise" and proof.lower_bound < 1e-9 and floors:
        gaps = {name: relative_gap(context.plan.criteria[name], floor) for name, floor in floors.items()}
        if open_gaps := [f"{_percent(gap)} in {name}" for name, gap in gaps.items() if gap > 0]:
            return (
                f"It is proven that no plan is better by more than {', '.join(open_gaps)}. "
                "More seconds may narrow that."
            )
    if proof.gap == 0:
        return f"It is proven to be the best possible plan for {aim}."
    scores = f"it scores {figure(proof.value)} {units_of(instance).get(proof.name, '')}".strip()
    if proof.lower_bound <= 0:
        return f"For {aim} {scores}. Nothing is proven yet of how near the best that is: allow more seconds."
    return (
        f"It is proven that no plan is more than {_percent(proof.gap)} better for {aim}: "
        f"{scores}, and none is under {figure(proof.lower_bound)}."
    )


def _percent(gap: float) -> str:
    """Rounded up, so that it stays true."""
    return f"{math.ceil(1000 * gap) / 10:g}%"


def assumed_values(instance: Instance) -> list[str]:
    """Such as "roads: speed (12 of 40)"."""
    lines = [f"settings: {', '.join(instance.assumed)}"] if instance.assumed else []
    for table in ("nodes", "roads", "vehicle_types", "fleet"):
        rows = getattr(instance, table)
        if counts := Counter(field for row in rows for field in row.assumed):
            lines.append(
                f"{table}: " + ", ".join(f"{field} ({n:,} of {len(rows):,})" for field, n in counts.items())
            )
    return lines
