"""Explains a run whose lower bound says little or nothing."""

from hybrid_relief.engine.jobs import ModelState
from hybrid_relief.engine.runtime.context import SolveContext
from hybrid_relief.rules.checking import rules_of
from hybrid_relief.solving.request import Request

_WIDE_GAP = 0.5
_PROVER = "the solver that proves bounds"
_MORE_TIME = "Allow more --seconds."


def why_bound_is_weak(context: SolveContext, request: Request, gap: float) -> list[str]:
    """Return a note on why the gap is wide, unless it is narrow or the user asked for no better."""
    settings, objective = request.settings, request.objective.name
    is_brief = rules_of(request.instance).shuttling  # a field report has only one line on the proof
    if gap <= max(_WIDE_GAP, settings.gap) or context.interrupted or settings.in_batch or is_brief:
        return []
    return [f"The gap is wide because {_reason(context, objective)}"]


def _reason(context: SolveContext, objective: str) -> str:
    state = context.model_states.get(objective)
    if state == ModelState.BOUNDED and objective == "compromise":
        return (
            "the bounds on the criteria lie near or under their ideals, from which a compromise is measured. "
            "The bounds on single criteria say more."
        )
    if state == ModelState.BOUNDED:
        return "the bound is far under the plan. The plan may well be nearer to the best than that."
    if state == ModelState.FINISHED:
        return f"{_PROVER} got no further. The case may be too large for the time or memory. {_MORE_TIME}"
    if not context.model_process_is_ready:
        return f"{_PROVER} had not yet started when the time was up. The machine may be busy. {_MORE_TIME}"
    return f"the time was up before {_PROVER} gave one. {_MORE_TIME}"
