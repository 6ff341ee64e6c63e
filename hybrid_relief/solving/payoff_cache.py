"""Payoff tables kept by the instance's content, so that trying new weights starts at once."""

import hashlib
import json
import math
from contextlib import suppress
from functools import cache
from pathlib import Path

from hybrid_relief.files.storage import cache_folder, read_json, write_json
from hybrid_relief.problem.dispatch import dispatch
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.network import Network
from hybrid_relief.problem.plan import Plan
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.ledger import entry_of
from hybrid_relief.solving.payoff import Payoff


def recall(network: Network) -> Payoff | None:
    """None if there is none, or it is damaged: a cache is never worth an error."""
    with suppress(InputError, KeyError, TypeError, ValueError):
        data = read_json(_path(network))
        plans = [entry_of(network, Plan.from_dict(plan), "payoff table") for plan in data["plans"]]
        return Payoff(Reference.from_dict(data["reference"]), plans, float(data["seconds"] or math.inf))
    return None


def remember(network: Network, payoff: Payoff) -> None:
    distinct = {id(entry): entry for entry in payoff.plans}.values()
    plans = [plan.to_dict() for entry in distinct if (plan := dispatch(network, entry.flows))]
    seconds = payoff.seconds if payoff.seconds < math.inf else None
    with suppress(InputError):
        write_json(
            _path(network), {"reference": payoff.reference.to_dict(), "plans": plans, "seconds": seconds}
        )


def _path(network: Network) -> Path:
    content = network.instance.model_dump(mode="json", exclude={"name", "description"})
    digest = hashlib.sha256(_models_digest() + json.dumps(content).encode()).hexdigest()
    return cache_folder() / "references" / f"{digest[:32]}.json"


@cache
def _models_digest() -> bytes:
    """Bounds are proofs by this code: when it changes, they must be proven again."""
    sources = sorted((Path(__file__).parents[1] / "mip").rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()
