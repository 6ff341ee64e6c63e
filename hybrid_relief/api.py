"""The functions that `import hybrid_relief` offers."""

import time
from collections.abc import Mapping

from hybrid_relief.files.loading import load, load_plan
from hybrid_relief.files.storage import PathLike
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.judge import Verdict, judge
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.search.colony.parameters import ColonyParameters
from hybrid_relief.solving.request import Faults, read_request
from hybrid_relief.solving.result import Result
from hybrid_relief.solving.settings import Settings


def solve(
    instance: Instance | PathLike,
    *,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    method: str = "hybrid",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    gap: float = 0.0,
    reference: Reference | PathLike | None = None,
    start: Plan | PathLike | None = None,
    colony: ColonyParameters | None = None,
) -> Result:
    """The best plan found, with a proven bound. Ctrl-C ends the search early and keeps the plan.

    The arguments are the options of `hybrid-relief solve`. Raises InputError or NoPlanError.
    """
    started = time.monotonic()
    settings = Settings(method, seconds, iterations, seed, workers, gap, colony or ColonyParameters())
    request = read_request(instance, settings, objective, weights, p, reference, start)
    from hybrid_relief.solving.pipeline import solve_request  # loads numba, which `check` does without

    return solve_request(request, started)


def ideal(
    instance: Instance | PathLike, *, seconds: float | None = None, seed: int = 0, workers: int | None = None
) -> Reference:
    """The payoff table, the ideal and anti-ideal points, and a proven bound on each criterion."""
    started = time.monotonic()
    request = read_request(instance, Settings(seconds=seconds, seed=seed, workers=workers))
    from hybrid_relief.solving.pipeline import reference_for

    return reference_for(request, started)


def check(instance: Instance | PathLike, plan: Plan | PathLike) -> Verdict:
    """Replay a plan: every rule that it breaks, and its six criteria."""
    faults = Faults()
    loaded, written = faults.attempt(load, instance), faults.attempt(load_plan, plan)
    faults.raise_any()
    assert loaded and written
    return judge(loaded, written)


def export(
    instance: Instance | PathLike,
    path: PathLike,
    *,
    model: str = "exact",
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
) -> None:
    """Write the exact, relaxed or static model as an .mps or .lp file, for any solver."""
    from hybrid_relief.solving.exporting import export_request

    export_request(read_request(instance, Settings(), objective, weights, p, reference), model, path)
