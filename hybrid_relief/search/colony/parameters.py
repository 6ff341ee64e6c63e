"""The colony's six parameters. This module imports nothing slow, so that the command line can use it."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

from hybrid_relief.problem.errors import InputError

_LARGEST = 10**9


@dataclass(frozen=True)
class ColonyParameters:
    """The defaults are the paper's calibration (section 5.1)."""

    m: int = 5  # plans between global updates; 0 for none
    q0: float = 0.3  # chance of taking the best element instead of drawing one
    rho_local: float = 0.02  # evaporation in the local update
    rho_global: float = 0.04  # evaporation in the global update
    sigma1: float = 0.2  # weight of the greedy functions at the start
    sigma2: float = 5.0  # how fast that weight fades

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError(problems)

    def _problems(self) -> Iterator[str]:
        if not _within(self.m, Integral, _LARGEST):
            yield f"m: {self.m!r} is not a whole number from 0 to {_LARGEST:g}. Give one, such as 5."
        for name, most in {"q0": 1, "rho_local": 1, "rho_global": 1, "sigma1": 1, "sigma2": _LARGEST}.items():
            if not _within(value := getattr(self, name), Real, most):
                usual = getattr(ColonyParameters, name)
                yield f"{name}: {value!r} is not a number from 0 to {most:g}. Give one, such as {usual:g}."


def _within(value: float, kind: type, most: float) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool) and 0 <= value <= most
