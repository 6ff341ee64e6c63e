"""Makes the payoff table from the flow models alone, so that it depends on no seed, clock or search."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress

from hybrid_relief.files.storage import read_json, write_json
from hybrid_relief.planning.finishing import no_plan
from hybrid_relief.planning.multicriteria.payoff import anti_ideal_of, cache_path, rough_scale
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import relative_gap
from hybrid_relief.problem.reference import PayoffRow, Reference
from hybrid_relief.solvers.common.context import SolveContext
from hybrid_relief.solvers.common.pool import rounded
from hybrid_relief.solvers.common.solution import ModelRow

# The criteria that have a static reference. Their rows are the slowest, and so are started first.
_STATIC = ("cost", "time")
# Far more than a case of the allowed size takes, even on a slow machine
_MOST_SECONDS = 600
# Relaxations understate conflicts, and a tiny span would let one criterion outweigh all the others.
_LEAST_SPAN = 0.05  # of a criterion's rough size, which is about twice its ideal


def model_reference(context: SolveContext, with_static: bool) -> Reference | None:
    """Return the models' reference points, and take over their bounds. The run's clock stops meanwhile.

    If the models cannot give them, it adds a warning and returns None. Raises NoPlanError on a proof.
    """
    began = time.monotonic()
    reference, has_static = _cached(context.solver.instance)
    if not reference or (with_static and not has_static):
        reference = _computed(context, reference, with_static)
    context.started += time.monotonic() - began
    if not reference:
        return None
    bounds = context.lower_bounds
    bounds |= {name: max(bounds[name], reference.lower_bounds[name]) for name in CRITERIA}
    return reference if with_static else reference.model_copy(update={"static": {}})


def _cached(instance: Instance) -> tuple[Reference | None, bool]:
    """Return the cached points, if any, and whether their static values have been sought."""
    with suppress(InputError, LookupError, TypeError):
        data = read_json(cache_path(instance, "models"))
        return Reference.from_dict(data["reference"]), data["has_static"]
    return None, False


def _computed(context: SolveContext, cached: Reference | None, with_static: bool) -> Reference | None:
    """Return and cache the points. The rows are solved only if none are `cached`."""
    solver, bounds, instead = context.solver, context.combinatorial_bounds, "so the search gave them."
    row, static = solver.jobs.payoff_row, solver.jobs.static if with_static else None
    if not row:
        context.warnings.append(f"The case is too large for the models to give reference points, {instead}")
        return None
    scale = rough_scale(solver.instance, bounds)
    calls = {name: row.with_arguments(name, bounds, scale) for name in (*_STATIC, *CRITERIA) if not cached}
    calls |= {f"static {name}": static.with_arguments(name, bounds) for name in _STATIC if static}
    answers = context.call_models(calls, time.monotonic() + _MOST_SECONDS)
    rows: dict[str, ModelRow] = {name: answers[name] for name in CRITERIA if name in answers}
    if any(each.bound == math.inf for each in rows.values()):
        raise no_plan(context, proven=True)
    if not cached and not all(name in rows and rows[name].criteria for name in CRITERIA):
        context.warnings.append(f"The models did not finish the reference points, {instead}")
        return None
    points = cached or reference_of(solver.instance, rows, solver.capped_spans)
    values = {name: answers[f"static {name}"] for name in _STATIC if f"static {name}" in answers}
    reference = points.model_copy(update={"static": values})
    with suppress(InputError):  # a cache is never worth an error
        content = {"has_static": with_static, "reference": reference.to_dict()}
        write_json(cache_path(solver.instance, "models"), content)
    return reference


def reference_of(instance: Instance, rows: dict[str, ModelRow], capped: tuple[str, ...] = ()) -> Reference:
    """Return the reference points of the models' rows. Each ideal is its own row's value."""
    rows = {name: _or_better_plan(name, row, rows.values()) for name, row in rows.items()}
    ideal = {name: row.criteria[name] for name, row in rows.items()}
    # A linear program may undercut a value that another row has proven, or has reached in whole numbers.
    payoff = {
        name: {each: max(value, ideal[each]) for each, value in row.criteria.items()}
        for name, row in rows.items()
    }
    worst, sizes = anti_ideal_of(ideal, payoff.values(), capped), rough_scale(instance, ideal)
    if any(row.kind == "relaxation" for row in rows.values()):
        conflicting = [name for name in CRITERIA if relative_gap(worst[name], ideal[name])]
        worst |= {name: max(worst[name], ideal[name] + _LEAST_SPAN * sizes[name]) for name in conflicting}
    return Reference(
        source="models",
        ideal=ideal,
        anti_ideal=worst,
        lower_bounds={name: min(row.bound, ideal[name]) for name, row in rows.items()},
        payoff=payoff,
        rows={name: PayoffRow(source=row.source, kind=row.kind) for name, row in rows.items()},
        best=tuple(row.criteria for row in rows.values() if row.kind == "plan"),
    )


def _or_better_plan(name: str, own: ModelRow, rows: Iterable[ModelRow]) -> ModelRow:
    """Return a criterion's row, or with its bound another row's plan that has less of that criterion."""
    plans = [row for row in rows if row.kind == "plan"]
    least = min([own, *plans], key=lambda row: rounded(row.criteria[name]))
    return least._replace(bound=own.bound)
