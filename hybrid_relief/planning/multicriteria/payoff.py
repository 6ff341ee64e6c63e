"""The payoff table: a best plan for each criterion, the reference points that follow, and their cache."""

import hashlib
import math
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from hybrid_relief.files.storage import cache_folder, read_json, write_json
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance, digest_of
from hybrid_relief.problem.reference import PayoffRow, Reference
from hybrid_relief.solvers.common.pool import rounded
from hybrid_relief.solvers.common.solution import Encoding, Solution
from hybrid_relief.solvers.common.solver import Solver

# A row stays in the table while it is within this share of a span of its criterion's ideal. Plans that
# nearly tie in one criterion differ widely in the others, so a strict table's anti-ideal would jump about.
TOLERANCE = 0.02


@dataclass(frozen=True)
class PayoffTable:
    """The plans that give the reference points, and what is proven about them."""

    rows: dict[str, Solution]  # by criterion; they give the anti-ideal point
    best: dict[str, Solution]  # by criterion; they give the ideal point
    lower_bounds: Criteria
    seconds: float = 0.0  # the time that it was given; infinite if more would not help
    capped: tuple[str, ...] = ()  # the criteria whose span is no more than their ideal

    @classmethod
    def of(
        cls, solutions: Iterable[Solution], lower_bounds: Criteria, capped: tuple[str, ...] = ()
    ) -> "PayoffTable":
        """Return the strictly lexicographic table of some solutions. No row of it dominates another."""
        best = _best_by_criterion(solutions)
        return cls(best, best, dict(lower_bounds), capped=capped)

    @cached_property
    def reference(self) -> Reference:
        """The reference points."""
        ideal = {name: min(each.criteria[name] for each in self.solutions) for name in CRITERIA}
        payoff = {name: row.criteria for name, row in self.rows.items()}
        return Reference(
            source="search",
            ideal=ideal,
            anti_ideal=anti_ideal_of(ideal, payoff.values(), self.capped),
            lower_bounds=self.lower_bounds,
            payoff=payoff,
            rows={name: PayoffRow(source=row.source, kind="plan") for name, row in self.rows.items()},
            best=tuple(each.criteria for each in self.solutions),
        )

    @property
    def solutions(self) -> list[Solution]:
        """Each plan of the table, once."""
        return list({id(each): each for each in (*self.rows.values(), *self.best.values())}.values())

    def beaten_rows(self, solutions: Iterable[Solution]) -> set[str]:
        """Return the criteria in which one of the solutions beats the row by more than the tolerance."""
        spans = self.reference.spans()
        return {
            name
            for solution in solutions
            for name, row in self.rows.items()
            if solution.criteria[name] < row.criteria[name] - TOLERANCE * spans[name]
        }

    def with_solutions(self, solutions: Iterable[Solution]) -> "PayoffTable":
        """Return the table with the ideals that these solutions reach, and in the rows that they beat."""
        best = _best_by_criterion([*self.solutions, *solutions])
        rows = self.rows | {name: best[name] for name in self.beaten_rows(best.values())}
        return replace(self, rows={name: _undominated(rows, name) for name in CRITERIA}, best=best)


def anti_ideal_of(ideal: Criteria, rows: Collection[Criteria], capped: tuple[str, ...]) -> Criteria:
    """Return the worst value in each column of a payoff table, or twice the ideal if that caps it."""
    worst = {name: max(row[name] for row in rows) for name in CRITERIA}
    return worst | {name: min(worst[name], 2 * ideal[name]) for name in capped if ideal[name]}


def rough_scale(instance: Instance, lower_bounds: Criteria) -> Criteria:
    """Return a rough size of each criterion, by which to break ties before there are reference points."""
    needy = [node for node in instance.nodes if node.demand]
    sizes = {name: 2 * lower_bounds[name] for name in CRITERIA}
    sizes["equity"] += 0.25 * math.sqrt(len(needy))
    sizes["priority"] += 0.5 * sum(node.priority for node in needy)
    return {name: size if size > 1e-9 else 1.0 for name, size in sizes.items()}


def _best_by_criterion(solutions: Iterable[Solution]) -> dict[str, Solution]:
    """Return for each criterion the solution that is least in it, and then in each other in turn."""
    solutions = list(solutions)
    return {name: min(solutions, key=partial(_lexicographic, name)) for name in CRITERIA}


def _undominated(rows: dict[str, Solution], name: str) -> Solution:
    """Return a criterion's row, or else another row that is as good in every criterion."""
    own = rows[name].criteria
    rivals = [row for row in rows.values() if all(row.criteria[each] <= own[each] for each in CRITERIA)]
    return min(rivals, key=partial(_lexicographic, name))


def _lexicographic(first: str, solution: Solution) -> list[float]:
    return [rounded(solution.criteria[name]) for name in (first, *CRITERIA)]


_PACKAGE = Path(__file__).parents[2]


def read(solver: Solver) -> PayoffTable | None:
    """Return the instance's cached table, or None if it is missing or damaged."""
    with suppress(InputError, LookupError, TypeError, ValueError):
        data = read_json(cache_path(solver.instance, "search"))
        solutions = [
            Solution(_unpack(solver.encoding_type, each["encoding"]), each["criteria"], each["source"])
            for each in data["solutions"]
        ]
        rows, best = ({name: solutions[data[part][name]] for name in CRITERIA} for part in ("rows", "best"))
        reference = Reference.from_dict(data["reference"])
        seconds = math.inf if data["seconds"] is None else float(data["seconds"])
        return PayoffTable(rows, best, reference.lower_bounds, seconds, solver.capped_spans)
    return None


def write(instance: Instance, table: PayoffTable) -> None:
    """Store a table if that is possible. A cache is never worth an error."""
    solutions = table.solutions
    position = {id(each): index for index, each in enumerate(solutions)}
    data = {
        "reference": table.reference.to_dict(),
        "solutions": [
            {"encoding": _pack(each.encoding), "criteria": each.criteria, "source": each.source}
            for each in solutions
        ],
        "rows": {name: position[id(each)] for name, each in table.rows.items()},
        "best": {name: position[id(each)] for name, each in table.best.items()},
        "seconds": table.seconds if table.seconds < math.inf else None,
    }
    with suppress(InputError):
        write_json(cache_path(instance, "search"), data)


@cache
def code_digest(package: Path = _PACKAGE) -> bytes:
    """Return a hash of all the package's code. Cached bounds are its proofs, and lapse when it changes."""
    sources = sorted(package.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()


def cache_path(instance: Instance, source: str) -> Path:
    """Return the file in which this source's table for the instance is cached."""
    digest = hashlib.sha256(
        code_digest() + repr((digest_of(instance), instance.fair_kits, version("highspy"))).encode()
    ).hexdigest()
    return cache_folder() / "references" / f"{digest[:32]}-{source}.json"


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
