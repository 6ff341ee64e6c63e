"""Hands a model to the user, as a Pyomo object or as a file for another solver."""

import time
from pathlib import Path
from typing import Any

from hybrid_relief.engine.solver import Solver
from hybrid_relief.files.storage import PathLike, require_writable
from hybrid_relief.problem.errors import ErrorCollector, suggest
from hybrid_relief.problem.objective import Objective
from hybrid_relief.solving.ideal import find_reference
from hybrid_relief.solving.multicriteria import payoff_cache
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.solvers import solver_for

_MODELS = ("exact", "relaxed", "static")


def build_model(request: Request, kind: str) -> Any:
    """Return the Pyomo model of this kind for the request's instance and objective."""
    _errors_in(kind).raise_any()
    solver = solver_for(request.instance)
    return solver.build_model(_normalised_objective(solver, request), kind)


def export_model(request: Request, kind: str, path: PathLike) -> None:
    """Write that model to an LP or MPS file."""
    errors = _errors_in(kind)
    if Path(path).suffix.lower() not in (".mps", ".lp"):
        errors.problems.append(f"{path}: is not a model file's name. End it in .mps or .lp.")
    errors.attempt(require_writable, path)
    errors.raise_any()
    solver = solver_for(request.instance)
    solver.export_model(_normalised_objective(solver, request), kind, path)


def _errors_in(kind: str) -> ErrorCollector:
    errors = ErrorCollector()
    if kind not in _MODELS:
        errors.problems.append(f"model: {kind!r} is not known. {suggest(kind, _MODELS)}")
    return errors


def _normalised_objective(solver: Solver, request: Request) -> Objective:
    """Return the request's objective. A compromise needs reference points, which are found if not given."""
    if request.objective.name != "compromise":
        return request.objective
    reference = request.reference
    if reference is None:
        cached = payoff_cache.read(solver)
        reference = cached.reference if cached else find_reference(request, time.monotonic())
    return request.objective.scaled(reference.ideal, reference.anti_ideal)
