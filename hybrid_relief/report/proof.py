"""Says in plain words what is proven about how good a plan is."""

import math

from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.report.arrival import arrival_sentences
from hybrid_relief.report.context import ReportContext, SavedObjective
from hybrid_relief.report.words import amount, figure, long_duration, units_of

_OBJECTIVE_NAMES = {"compromise": "the compromise between the criteria", "weighted": "the weighted sum"}
_MORE_TIME = "A longer run (--seconds) may prove more."


def proof_sentences(context: ReportContext) -> list[str]:
    """Return what the lower bounds prove: for a compromise first in minutes and money, then on its scale."""
    objective = context.objective
    if objective is None:
        return [
            "No bound is known for this plan. "
            "Run solve with --start on it to learn how close to the best it is."
        ]
    if objective.name == "arrival":
        return arrival_sentences(context)
    if objective.name != "compromise":
        return [_gap_sentence(context, objective)]
    return [*criterion_sentences(context), _compromise_sentence(context, objective)]


def criterion_sentences(context: ReportContext) -> list[str]:
    """Return sentences on what no plan can beat in single criteria, if anything is proven of them.

    Of the criteria without a unit that a planner knows, it says only whether the plan is the best possible.
    """
    bounds, own = _criterion_bounds(context), context.plan.criteria
    gaps = {name: relative_gap(own[name], bounds[name]) for name in CRITERIA if name in bounds}
    claims = []
    if gaps.get("time", 0) > 0 and bounds["time"] >= 1:
        least, takes = long_duration(rounded_down(bounds["time"])), long_duration(own["time"])
        claims.append(f"takes less than {least} (this one takes {takes})")
    if gaps.get("cost", 0) > 0 and bounds["cost"] >= 1:
        least = f"{rounded_down(bounds['cost']):,} {context.instance.currency}".strip()
        claims.append(f"costs less than {least} (this one costs {own['cost']:,.0f})")
    sentences = [f"It is proven that no plan {', or '.join(claims)}."] if claims else []
    if best := [name for name, gap in gaps.items() if gap == 0]:
        sentences.append(f"This plan is proven to be the best possible in {_joined(best, 'and')}.")
    return sentences


def rounded_down(bound: float) -> int:
    """Return a lower bound as a whole number that is no higher, but for the solver's own rounding error."""
    return math.floor(bound + min(1e-6 * bound, 1e-3))


def unproven_ideals(context: ReportContext) -> list[str]:
    """Return the criteria that count in a compromise, and whose ideal is not proven."""
    objective = context.objective
    if not objective or objective.name != "compromise":
        return []
    active = [name for name in CRITERIA if objective.weights.get(name, 1) > 0]
    return context.reference.unproven(active) if context.reference else active


def _compromise_sentence(context: ReportContext, objective: SavedObjective) -> str:
    unproven = unproven_ideals(context)
    if objective.gap > 0 and objective.lower_bound < 1e-9:
        return f"It is not yet known how near this is to the best compromise. {_MORE_TIME}"
    if not unproven:
        return _gap_sentence(context, objective)
    scale = f"The scale rests on ideal values that are not proven for {_joined(unproven, 'and')}"
    if objective.gap > 0:
        return f"{_gap_sentence(context, objective)} {scale}."
    return (
        f"No plan scores better on this compromise's scale. {scale}, so a longer run may favour another plan."
    )


def _gap_sentence(context: ReportContext, objective: SavedObjective) -> str:
    """Return what the lower bound proves about how much better another plan could be."""
    limits = ", ".join(f"{name} {amount(most)}" for name, most in objective.limits.items())
    aim = _OBJECTIVE_NAMES.get(objective.name, objective.name)
    aim += f" (within the limits: {limits})" if limits else ""
    if objective.gap == 0:
        return f"It is proven to be the best possible plan for {aim}."
    unit = units_of(context.instance).get(objective.name, "")
    scores, bound = f"it scores {figure(objective.value)} {unit}".strip(), _floored(objective.lower_bound)
    if objective.name == "time" and context.rules.shuttling and objective.lower_bound >= 60:
        scores = f"it takes {long_duration(objective.value)}"
        bound = long_duration(rounded_down(objective.lower_bound))
    if objective.lower_bound <= 0:
        return f"For {aim} {scores}. Nothing is proven yet about how near the best that is. {_MORE_TIME}"
    # The percentage is rounded up, so that "no more than" stays true.
    percent = f"{math.ceil(1000 * objective.gap) / 10:g}%"
    claim = f"It is proven that no plan is more than {percent} better for {aim}"
    return f"{claim}: {scores}, and none is under {bound}."


def _floored(bound: float) -> str:
    """Return a lower bound as a figure that is rounded down, so that it stays true."""
    scale = 10 ** len(figure(bound).partition(".")[2])
    return figure(math.floor(bound * scale + 1e-6) / scale)


def _criterion_bounds(context: ReportContext) -> dict[str, float]:
    if context.objective and context.objective.criterion_bounds is not None:
        return context.objective.criterion_bounds
    return context.reference.lower_bounds if context.reference else {}


def _joined(names: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, (", ".join(names[:-1]), names[-1])))
