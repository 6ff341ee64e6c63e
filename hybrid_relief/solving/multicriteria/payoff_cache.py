"""Payoff tables kept by the instance's content, so that trying new weights starts at once."""

import hashlib
import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_relief.engine.pool import Entry
from hybrid_relief.files.storage import cache_folder, read_json, write_json
from hybrid_relief.paper.flows import Flows
from hybrid_relief.paper.network import Network
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import digest_of
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.multicriteria.payoff import Payoff


def recall(network: Network) -> Payoff | None:
    """None if there is none, or it is damaged: a cache is never worth an error."""
    with suppress(InputError, LookupError, TypeError, ValueError):
        data = read_json(_path(network))
        plans = [Entry(_unpack(plan["flows"]), plan["criteria"], "payoff table") for plan in data["plans"]]
        return Payoff(Reference.from_dict(data["reference"]), plans, float(data["seconds"] or math.inf))
    return None


def remember(network: Network, payoff: Payoff) -> None:
    plans = [{"flows": _pack(entry.encoding), "criteria": entry.criteria} for entry in payoff.plans]
    seconds = payoff.seconds if payoff.seconds < math.inf else None
    with suppress(InputError):
        write_json(
            _path(network), {"reference": payoff.reference.to_dict(), "plans": plans, "seconds": seconds}
        )


def _pack(flows: Flows) -> dict[str, Any]:
    """Without the zeros, which are nearly all of a large network's flows."""
    return {
        name: {
            "shape": array.shape,
            "at": np.flatnonzero(array).tolist(),
            "values": array[array != 0].tolist(),
        }
        for name, array in vars(flows).items()
    }


def _unpack(packed: dict[str, Any]) -> Flows:
    arrays: dict[str, Any] = {}
    for name, sparse in packed.items():
        arrays[name] = np.zeros(sparse["shape"], dtype=np.float64 if name == "depart" else np.int64)
        arrays[name].flat[sparse["at"]] = sparse["values"]
    return Flows(**arrays)


def _path(network: Network) -> Path:
    digest = hashlib.sha256(_models_digest() + digest_of(network.instance).encode()).hexdigest()
    return cache_folder() / "references" / f"{digest[:32]}.json"


@cache
def _models_digest() -> bytes:
    """Bounds are proofs by this code: when it changes, they must be proven again."""
    sources = sorted((Path(__file__).parents[2]).rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
