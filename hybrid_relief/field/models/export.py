"""Builds the field rules' relaxation for another solver, as a Pyomo object or as a file."""

from typing import Any

from hybrid_relief.field.bounds.combinatorial import combinatorial_bounds
from hybrid_relief.field.models.choice import MAX_STORE_LINKS, suitable_graphs
from hybrid_relief.field.models.formulation import ModelData
from hybrid_relief.field.models.relaxed import relaxed_model
from hybrid_relief.field.network import FieldNetwork
from hybrid_relief.files.storage import PathLike
from hybrid_relief.mip.writing import write_model
from hybrid_relief.problem.errors import InputError, suggest
from hybrid_relief.problem.objective import Objective

# No tangents will be separated later, so more are added now.
_TANGENT_ERROR = 1e-4
_PAPER_ONLY = ("exact", "static")


def build_model(network: FieldNetwork, objective: Objective, kind: str) -> Any:
    """Return a linear Pyomo `ConcreteModel` whose optimum is a lower bound. See models/field.md."""
    if kind in _PAPER_ONLY:
        raise InputError([f"model: the {kind} model belongs to the paper's rules. Use the relaxed model."])
    if kind != "relaxed":
        raise InputError([f"model: {kind!r} is not known. {suggest(kind, ['relaxed'])}"])
    data = ModelData.of(network, objective, None, combinatorial_bounds(network))
    if not (graphs := suitable_graphs(data)):
        size = f"more than {MAX_STORE_LINKS:,} links between stores and sites"
        raise InputError(
            [f"model: the relaxed model would have {size}. Use fewer stores, hubs or vehicle types."]
        )
    # Shipments tell nothing without the cuts that a solve adds.
    f = relaxed_model(data, graphs[-1]._replace(shipments=False), _TANGENT_ERROR)
    classes = zip(network.class_type, network.class_depot, strict=True)
    f.add_id_tables(
        node_id=network.node_ids,
        type_id=network.type_ids,
        class_id=[f.visit_id(visit) for visit in classes],
        link_id=f.link_ids,
    )
    return f.model


def export_model(network: FieldNetwork, objective: Objective, kind: str, path: PathLike) -> None:
    """Write a model as an MPS or LP file, as the suffix of `path` says. The caller has checked it."""
    write_model(build_model(network, objective, kind), path)
