"""The errors that a user can meet and mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. `problems` holds every fault found, each with its place, cause and remedy."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NoPlanError(RuntimeError):
    """The run ended without a plan. `proven` tells "none can exist" from "none was found"."""

    def __init__(self, reason: str, proven: bool) -> None:
        self.reason = reason
        self.proven = proven
        super().__init__(reason, proven)

    def __str__(self) -> str:
        return f"{'No plan can exist' if self.proven else 'No plan was found'}: {self.reason}"


def suggest(name: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else the first few."""
    valid = list(choices)
    by_lower_case = {choice.lower(): choice for choice in valid}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not valid:
        return "Define it first."
    return f"Use one of: {', '.join(valid[:12])}{', …' if len(valid) > 12 else ''}."
