"""The cache of payoff tables, which lets a run with new weights start its search at once."""

import hashlib
import math
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_relief.engine.solution import Encoding, Solution
from hybrid_relief.engine.solver import Solver
from hybrid_relief.files.storage import cache_folder, read_json, write_json
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.problem.reference import Reference
from hybrid_relief.solving.multicriteria.payoff import PayoffTable

_PACKAGE = Path(__file__).parents[2]


def read(solver: Solver) -> PayoffTable | None:
    """Return the instance's cached table, or None if it is missing or damaged."""
    with suppress(InputError, LookupError, TypeError, ValueError):
        data = read_json(_path(solver.instance))
        solutions = [
            Solution(_unpack(solver.encoding_type, each["encoding"]), each["criteria"], "payoff table")
            for each in data["solutions"]
        ]
        rows, best = ({name: solutions[data[part][name]] for name in CRITERIA} for part in ("rows", "best"))
        reference = Reference.from_dict(data["reference"])
        seconds = math.inf if data["seconds"] is None else float(data["seconds"])
        return PayoffTable(rows, best, reference.lower_bounds, reference.static, seconds, solver.capped_spans)
    return None


def write(instance: Instance, table: PayoffTable) -> None:
    """Store a table if that is possible. A cache is never worth an error."""
    solutions = table.solutions
    position = {id(each): index for index, each in enumerate(solutions)}
    data = {
        "reference": table.reference.to_dict(),
        "solutions": [{"encoding": _pack(each.encoding), "criteria": each.criteria} for each in solutions],
        "rows": {name: position[id(each)] for name, each in table.rows.items()},
        "best": {name: position[id(each)] for name, each in table.best.items()},
        "seconds": table.seconds if table.seconds < math.inf else None,
    }
    with suppress(InputError):
        write_json(_path(instance), data)


@cache
def code_digest(package: Path = _PACKAGE) -> bytes:
    """Return a hash of all the package's code. Cached bounds are its proofs, and lapse when it changes."""
    sources = sorted(package.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def _path(instance: Instance) -> Path:
    digest = hashlib.sha256(
        code_digest() + repr((digest_of(instance), instance.fair_kits)).encode()
    ).hexdigest()
    return cache_folder() / "references" / f"{digest[:32]}.json"


def _pack(encoding: Encoding) -> dict[str, Any]:
    """Return an encoding's arrays as JSON data, without the zeros, which can be nearly all of them."""
    return {
        name: {
            "shape": array.shape,
            "type": array.dtype.name,
            "at": np.flatnonzero(array).tolist(),
            "values": array[array != 0].tolist(),
        }
        for name, array in vars(encoding).items()
    }


def _unpack(encoding_type: type, packed: dict[str, Any]) -> Encoding:
    arrays = {name: np.zeros(sparse["shape"], dtype=sparse["type"]) for name, sparse in packed.items()}
    for name, sparse in packed.items():
        arrays[name].flat[sparse["at"]] = sparse["values"]
    return encoding_type(**arrays)
