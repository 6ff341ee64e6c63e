"""Hands a model to another solver."""

import time
from pathlib import Path
from typing import cast, get_args

from hybrid_relief.files.storage import PathLike, require_writable
from hybrid_relief.paper.models.export import Kind, export_model
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.errors import ErrorCollector, suggest
from hybrid_relief.solving.multicriteria import payoff_cache
from hybrid_relief.solving.request import Request
from hybrid_relief.solving.solve import reference_for

_MODELS = get_args(Kind)


def export_request(request: Request, model: str, path: PathLike) -> None:
    faults = ErrorCollector()
    if model not in _MODELS:
        faults.problems.append(f"model: {model!r} is not known. {suggest(model, _MODELS)}")
    if Path(path).suffix.lower() not in (".mps", ".lp"):
        faults.problems.append(f"{path}: is not a model file's name. End it in .mps or .lp.")
    faults.attempt(require_writable, path)
    faults.raise_any()
    network, objective, reference = build_network(request.instance), request.objective, request.reference
    if objective.name == "compromise":
        if reference is None:
            cached = payoff_cache.recall(network)
            reference = cached.reference if cached else reference_for(request, time.monotonic())
        objective = objective.scaled(reference.ideal, reference.anti_ideal)
    export_model(network, objective, cast(Kind, model), path)
