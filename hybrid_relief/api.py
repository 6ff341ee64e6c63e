"""The public functions that solve, check and export. They read their arguments and call `solving`."""

import time
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from hybrid_relief.files.loading import Source, load_with_plan
from hybrid_relief.files.storage import PathLike
from hybrid_relief.planning.request import load_parameters, read_request
from hybrid_relief.planning.result import Result
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.rules.checking import check_plan
from hybrid_relief.rules.replay import Verdict
from hybrid_relief.solvers.common.settings import DEFAULT_PLANS, Settings


def solve(
    instance: Source,
    *,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    limit: Mapping[str, float | str] | None = None,
    method: str = "hybrid",
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    gap: float = 0.0,
    reference: Reference | PathLike | None = None,
    source: str | None = None,
    start: Plan | PathLike | None = None,
    params: Mapping[str, Any] | PathLike | None = None,
    deliver: float | str | Mapping[str, int] | None = None,
    budget: float | None = None,
    close: Iterable[str] = (),
    fleet: str | None = None,
    rules: str | None = None,
    shares: str | None = None,
) -> Result:
    """Return the best plan found, with a proven bound. Ctrl-C ends the search early and keeps the plan.

    The arguments are the options of `hybrid-relief solve`. Raises InputError or NoPlanError.
    """
    started = time.monotonic()
    settings = Settings(method, seconds, iterations, seed, workers, gap, load_parameters(params), source)
    changes: dict[str, Any] = {"limit": limit, "deliver": deliver, "budget": budget, "close": close}
    changes |= {"fleet": fleet, "rules": rules, "shares": shares}
    request = read_request(instance, settings, objective, weights, p, reference, start, **changes)
    from hybrid_relief.planning.solve import solve as solve_request  # loads numba, which `check` does without

    return solve_request(request, started)


def replan(
    instance: Source,
    plan: Result | Plan | PathLike,
    *,
    at: float | str | datetime,
    close: Iterable[str] = (),
    late: Mapping[str, float | str] | None = None,
    lost: Iterable[str] = (),
    short: Mapping[str, float | str] | None = None,
    late_stock: Mapping[str, float | str] | None = None,
    objective: str | None = None,
    weights: Mapping[str, float] | None = None,
    p: float | None = None,
    limit: Mapping[str, float | str] | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    deliver: float | str | Mapping[str, int] | None = None,
    budget: float | None = None,
    start_time: str | None = None,
    shares: str | None = None,
) -> Result:
    """Return a whole plan that keeps what has happened before `at`, and plans the rest anew.

    The arguments are the options of `hybrid-relief replan`. A `Result` or a file also gives the objective
    and its scale, which a bare `Plan` lacks. Raises InputError or NoPlanError.
    """
    started = time.monotonic()
    from hybrid_relief.replanning.replan import replan as run
    from hybrid_relief.replanning.request import read_replan_request

    settings = Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers)
    given: dict[str, Any] = {"at": at, "close": close, "late": late, "lost": lost, "start_time": start_time}
    given |= {"short": short, "late_stock": late_stock}
    given |= {"objective": objective, "weights": weights, "p": p, "limit": limit, "shares": shares}
    return run(
        read_replan_request(instance, plan, settings, deliver=deliver, budget=budget, **given), started
    )


def tradeoffs(
    instance: Source,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    plans: int = DEFAULT_PLANS,
    seed: int = 0,
    workers: int | None = None,
    reference: Reference | PathLike | None = None,
    deliver: float | str | Mapping[str, int] | None = None,
    budget: float | None = None,
    close: Iterable[str] = (),
    rules: str | None = None,
    shares: str | None = None,
) -> dict[str, Result]:
    """Return up to `plans` plans by name, of which none beats another in every criterion."""
    started = time.monotonic()
    settings = Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers, plans=plans)
    request = read_request(
        instance,
        settings,
        reference=reference,
        deliver=deliver,
        budget=budget,
        close=close,
        rules=rules,
        shares=shares,
    )
    from hybrid_relief.planning.multicriteria.tradeoffs import find_tradeoffs

    return find_tradeoffs(request, started)


def ideal(
    instance: Source,
    *,
    source: str | None = None,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    rules: str | None = None,
    shares: str | None = None,
) -> Reference:
    """Return the payoff table, the ideal and anti-ideal points, and a proven bound on each criterion.

    `source` is "models", the default under the paper's rules, or "search". Only the search heeds `seconds`,
    `iterations` and `seed`.
    """
    started = time.monotonic()
    request = read_request(
        instance,
        Settings(seconds=seconds, iterations=iterations, seed=seed, workers=workers, source=source),
        rules=rules,
        shares=shares,
    )
    from hybrid_relief.planning.multicriteria.reference_points import find_reference

    return find_reference(request, started)


def check(instance: Source, plan: Plan | PathLike) -> Verdict:
    """Replay a plan, and return every rule that it breaks, and its six criteria."""
    return check_plan(*load_with_plan(instance, plan))


def export(
    instance: Source,
    path: PathLike,
    *,
    model: str | None = None,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
    rules: str | None = None,
    shares: str | None = None,
) -> None:
    """Write a model as an .mps or .lp file, for any solver.

    The paper's rules have the models "exact" (the default), "relaxed" and "static".
    The field rules have only "relaxed".
    """
    from hybrid_relief.planning import exporting

    request = read_request(instance, Settings(), objective, weights, p, reference, rules=rules, shares=shares)
    exporting.export_model(request, model, path)


def build_model(
    instance: Source,
    *,
    model: str | None = None,
    objective: str = "compromise",
    weights: Mapping[str, float] | None = None,
    p: float = 2,
    reference: Reference | PathLike | None = None,
    rules: str | None = None,
    shares: str | None = None,
) -> Any:
    """Return the model that `export` writes as a Pyomo `ConcreteModel`, to inspect, extend or solve."""
    from hybrid_relief.planning import exporting

    request = read_request(instance, Settings(), objective, weights, p, reference, rules=rules, shares=shares)
    return exporting.build_model(request, model)
