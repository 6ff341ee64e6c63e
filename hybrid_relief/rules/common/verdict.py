"""The result of checking a plan."""

from dataclasses import dataclass

from hybrid_relief.problem.criteria import Criteria


@dataclass(frozen=True)
class Violation:
    """A broken rule. `rule` is its label, such as "R3", or "criteria" if the plan misstates its values."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """Every rule that a plan breaks, and its six criteria.

    `criteria` is empty if the plan names roads or vehicles that do not exist.
    """

    violations: tuple[Violation, ...]
    criteria: Criteria

    @property
    def valid(self) -> bool:
        """Whether the plan keeps every rule."""
        return not self.violations
