"""Hands a model to the user, as a Pyomo object or as a file for another solver."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid_relief.files.storage import PathLike, require_writable
from hybrid_relief.planning.multicriteria import payoff as payoff_cache
from hybrid_relief.planning.multicriteria.reference_points import find_reference
from hybrid_relief.planning.request import Request
from hybrid_relief.planning.startup import solver_for
from hybrid_relief.problem.errors import ErrorCollector, InputError, suggest
from hybrid_relief.problem.objective import Objective
from hybrid_relief.solvers.common.solver import Solver


def build_model(request: Request, kind: str | None) -> Any:
    """Return the Pyomo model of this kind, or of the default kind, for the request."""
    solver = solver_for(request.instance)
    kind = _known_kind(solver, kind)
    return solver.build_model(_normalised_objective(solver, request), kind)


def export_model(request: Request, kind: str | None, path: PathLike) -> None:
    """Write that model to an LP or MPS file."""
    solver, errors = solver_for(request.instance), ErrorCollector()
    kind = errors.attempt(_known_kind, solver, kind)
    if Path(path).suffix.lower() not in (".mps", ".lp"):
        errors.problems.append(f"{path}: is not a model file's name. End it in .mps or .lp.")
    errors.attempt(require_writable, path)
    errors.raise_any()
    assert kind
    solver.export_model(_normalised_objective(solver, request), kind, path)


def _known_kind(solver: Solver, kind: str | None) -> str:
    kinds = solver.model_kinds
    if kind is None or kind in kinds:
        return kind or kinds[0]
    if len(kinds) == 1:
        raise InputError(
            [f"model: the {solver.instance.rules} rules have no {kind!r} model. Use {kinds[0]}."]
        )
    raise InputError([f"model: {kind!r} is not known. {suggest(kind, kinds)}"])


def _normalised_objective(solver: Solver, request: Request) -> Objective:
    """Return the request's objective. A compromise needs reference points, which are found if not given."""
    if request.objective.name == "arrival":
        raise InputError(["objective: arrival is measured by simulation, so no model has it. Use another."])
    if request.objective.name != "compromise":
        return request.objective
    reference = request.reference
    if reference is None:
        cached = payoff_cache.read(solver)
        searching = replace(request, settings=replace(request.settings, source="search"))  # as `solve` does
        reference = cached.reference if cached else find_reference(searching, time.monotonic())
    return request.objective.scaled(reference.ideal, reference.anti_ideal)
