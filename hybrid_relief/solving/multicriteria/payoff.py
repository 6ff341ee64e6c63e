"""The payoff table: a best plan for each criterion, and from those the ideal and anti-ideal points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from hybrid_relief.engine.pool import rounded
from hybrid_relief.engine.solution import Solution
from hybrid_relief.problem.criteria import CRITERIA, Criteria
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.reference import Reference

# A row stays in the table while it is within this share of a span of its criterion's ideal. Plans that
# nearly tie in one criterion differ widely in the others, so a strict table's anti-ideal would jump about.
TOLERANCE = 0.02


@dataclass(frozen=True)
class PayoffTable:
    """The plans that give the reference points, and what is proven about them."""

    rows: dict[str, Solution]  # by criterion; they give the anti-ideal point
    best: dict[str, Solution]  # by criterion; they give the ideal point
    lower_bounds: Criteria
    static: Criteria = field(default_factory=dict)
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
        worst = {name: max(row.criteria[name] for row in self.rows.values()) for name in CRITERIA}
        return Reference(
            ideal=ideal,
            anti_ideal=worst
            | {name: min(worst[name], 2 * ideal[name]) for name in self.capped if ideal[name]},
            lower_bounds=self.lower_bounds,
            payoff={name: row.criteria for name, row in self.rows.items()},
            best=tuple(each.criteria for each in self.solutions),
            static=self.static,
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
