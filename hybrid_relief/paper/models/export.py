"""Hands a model to another solver, as a Pyomo object or as a file."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from hybrid_relief.files.storage import PathLike, replacing
from hybrid_relief.paper.models import sizing
from hybrid_relief.paper.models.assembly import Detail, exact_model, relaxed_model, static_model
from hybrid_relief.paper.models.data import make_scope
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.objective import Objective

Kind = Literal["exact", "relaxed", "static"]

_BUILDERS = {"exact": exact_model, "relaxed": relaxed_model, "static": static_model}
_SUFFIXES = (".mps", ".lp")
# Nobody will add cuts later, so they are laid finely now; and the objective keeps the user's units.
_SELF_CONTAINED = Detail(risk_secants=4, tangent_error=1e-4, squared_equity=False)


def build_model(network: Network, objective: Objective, kind: Kind) -> Any:
    """A linear `ConcreteModel` whose objective is the user's. The pages in models/ state each kind."""
    if kind not in _BUILDERS:
        raise InputError([f"model: {kind!r} is not known. {suggest(kind, _BUILDERS)}"])
    if kind == "exact":
        scope = sizing.exact_scope(network, objective)
    else:
        scope = make_scope(network, objective, pooled=True)
    if scope is None or not sizing.fits(sizing.flow_variables(scope)):
        remedy = "Use a smaller instance" + (", or the relaxed model." if kind == "exact" else ".")
        raise InputError(
            [f"model: the {kind} model would pass {sizing.MOST_VARIABLES:,} variables. {remedy}"]
        )
    detail = replace(_SELF_CONTAINED, shipment_variables=0 if kind == "static" else 2_000)
    return _BUILDERS[kind](scope, detail).model


def export_model(network: Network, objective: Objective, kind: Kind, path: PathLike) -> None:
    """Names in the file hold indices and never the instance's ids, so no id can break it."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError([f"{path}: is not a kind of model file. End its name in {' or '.join(_SUFFIXES)}."])
    model = build_model(network, objective, kind)
    # Slow to import, and needed only for the writers that it registers.
    import pyomo.environ  # noqa: F401

    with replacing(path) as scratch:
        model.write(str(scratch), format=suffix[1:], io_options={"symbolic_solver_labels": True})
