"""The errors that a user can meet and fix."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any, TypeVar

Value = TypeVar("Value")

_MOST_ALIKE = 10
_ROW = re.compile(r"\b(?:row|feature) \d+(?: \(id .*?\))?")
_PARTICULARS = re.compile(r"""'.*'|".*"|^\S+(?= has )|-?\d[\d,.e+-]*""")


class InputError(ValueError):
    """Bad input. `problems` holds every error found, each with its place, cause and remedy."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """Return the problems to show. Of those with one column and cause, only the first few are listed."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for problem in self.problems:
            before, *after = _ROW.split(problem, 1)
            column, _, cause = "".join(after).partition(": ")
            groups.setdefault((before, column, _PARTICULARS.sub("", cause.partition(". ")[0])), []).append(
                problem
            )
        lines = []
        for (before, column, _), alike in groups.items():
            lines += alike if len(alike) <= _MOST_ALIKE + 1 else alike[:_MOST_ALIKE]
            if len(alike) > _MOST_ALIKE + 1:
                lines.append(
                    f"{before.rstrip(', ')}{column}: {len(alike) - _MOST_ALIKE:,} more errors like these."
                )
        return lines


class BrokenPlanError(InputError):
    """The error raised when a plan that the user gave breaks a rule."""


class InputWarning(UserWarning):
    """Input that is legal but probably wrong."""


def warn(message: str) -> None:
    """Issue an InputWarning."""
    warnings.warn(message, InputWarning, stacklevel=2)


class NoPlanError(RuntimeError):
    """The run ended without a plan. `proven` tells "none can exist" from "none was found"."""

    def __init__(self, reason: str, proven: bool) -> None:
        self.reason = reason
        self.proven = proven
        super().__init__(reason, proven)

    def __str__(self) -> str:
        return f"{'No plan can exist' if self.proven else 'No plan was found'}: {self.reason}"


class StoppedError(NoPlanError):
    """Ctrl-C ended the run before it had a plan."""

    def __init__(
        self, reason: str = "the run was stopped before the first one.", proven: bool = False
    ) -> None:
        super().__init__(reason, proven)


def nearest(name: object, choices: Iterable[str]) -> str | None:
    """Return the choice that is most like a name, or None if none is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(str(name).lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def suggest(name: object, choices: Iterable[str]) -> str:
    """Return the remedy for an unknown name: the nearest valid name, or else the first few."""
    valid = list(choices)
    if (meant := nearest(name, valid)) is not None:
        return f"Did you mean {meant!r}?"
    if not valid:
        return "Define it first."
    return f"Use one of: {', '.join(valid[:12])}{', …' if len(valid) > 12 else ''}."


def listed(noun: str, names: Sequence[str], conjunction: str = "and") -> str:
    """Return names as a phrase, such as "nodes 21 and 22". A long list is cut short."""
    shown = [*names[:5], f"{len(names) - 5:,} more"] if len(names) > 6 else names
    if len(shown) == 1:
        return f"{noun} {shown[0]}"
    return f"{noun}s {', '.join(shown[:-1])} {conjunction} {shown[-1]}"


def is_within(value: Any, kind: type, least: float, most: float) -> bool:
    """Return whether a value is a number of this kind, and lies in this range."""
    return isinstance(value, kind) and not isinstance(value, bool) and bool(least <= value <= most)  # type: ignore[operator]


def whole_number_problems(**ranges: tuple[Any, int, int]) -> Iterator[str]:
    """Yield an error for each (value, least, most) that is not a whole number in range. None passes."""
    for name, (value, least, most) in ranges.items():
        if value is not None and not is_within(value, Integral, least, most):
            span = f"from {least:,} up" if most >= 10**18 else f"from {least:,} to {most:,}"
            yield f"{name}: {value!r} is not a whole number {span}. Give one."


class ErrorCollector:
    """Collects the InputErrors of several steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def attempt(self, step: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value | None:
        """Return the step's result, or collect its InputError and return None."""
        try:
            return step(*arguments, **keywords)
        except InputError as error:
            self.problems += error.problems
            return None

    def raise_any(self) -> None:
        """Raise one InputError with all that was collected, if anything was."""
        if self.problems:
            raise InputError(self.problems)
