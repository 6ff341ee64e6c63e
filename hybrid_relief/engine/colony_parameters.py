"""The parameters of the colony and of GRASP. Nothing slow is imported, so the command line can use them."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

from hybrid_relief.problem.errors import InputError, is_within, suggest

PHEROMONES = ("effective", "plain", "none")
_LARGEST = 10**9
_MOST_WHOLE = {"m": _LARGEST, "elite": 100}
_MOST_REAL = dict.fromkeys(("q0", "rho_local", "rho_global", "sigma1", "alpha", "guidance"), 1)
_MOST_REAL["sigma2"] = _LARGEST


@dataclass(frozen=True)
class Parameters:
    """The parameters of the ant colony and of GRASP. Raises InputError if one is out of range."""

    # The colony. The defaults are the paper's calibration (section 5.1).
    m: int = 5  # plans between global updates; 0 for none
    q0: float = 0.3  # probability of taking the best element instead of drawing one
    rho_local: float = 0.02  # evaporation in the local update
    rho_global: float = 0.04  # evaporation in the global update
    sigma1: float = 0.2  # weight of the greedy functions at the start
    sigma2: float = 5.0  # how fast that weight fades
    pheromones: str = "effective"  # "plain" ones do not fade within a plan; with "none", greed alone decides
    # GRASP. The defaults are ours, and results/calibration/grasp tests them.
    alpha: float = 0.4  # width of the restricted list: 0 keeps only the best candidates, 1 keeps all
    elite: int = 4  # plans in the elite set; 0 for none
    guidance: float = 0.4  # weight of the elite set beside the greedy functions

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise InputError(problems)

    def _problems(self) -> Iterator[str]:
        for limits, kind, noun in ((_MOST_WHOLE, Integral, "whole number"), (_MOST_REAL, Real, "number")):
            for name, most in limits.items():
                if not is_within(value := getattr(self, name), kind, 0, most):
                    usual = getattr(Parameters, name)
                    yield (
                        f"{name}: {value!r} is not a {noun} from 0 to {most:g}. Give one, such as {usual:g}."
                    )
        if self.pheromones not in PHEROMONES:
            yield f"pheromones: {self.pheromones!r} is not known. {suggest(self.pheromones, PHEROMONES)}"
