"""How a run is to be made, checked before anything slow starts."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import get_args

from hybrid_relief.problem.errors import InputError, is_within, suggest, whole_number_problems
from hybrid_relief.problem.reference import ReferenceSource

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


@dataclass(frozen=True)
class AblationFlags:
    """Which parts of the hybrid method are in use. results/ablation.md measures each."""

    models: bool = True
    warm_starts: bool = True  # from the models' flows
    compromise_model: bool = True
    branch_and_cut: bool = True  # on the compromise model; without it, HiGHS branches
    fixed_charges: bool = True
    escorts: bool = True
    better_ideals: bool = True  # a compromise that is solved early goes on, to prove its ideals


ALL_PARTS = AblationFlags()

METHODS = ("hybrid", "aco", "grasp", "exact")
PAPER_METHODS = ("aco", "grasp", "exact")  # which work only under the paper's rules
COLONY_METHODS = ("aco", "grasp")
SOURCES = get_args(ReferenceSource)
DEFAULT_SECONDS = 20.0
DEFAULT_PLANS = 20
_LEAST_PLANS, _MOST_PLANS = 9, 100  # six extremes and three compromises
_MOST_WORKERS = 256
_MOST_SECONDS = 10**7


@dataclass(frozen=True)
class Settings:
    """The method of a run, its limits, and its seed."""

    method: str = "hybrid"
    seconds: float | None = None
    iterations: int | None = None
    seed: int = 0
    workers: int | None = None
    gap: float = 0.0
    parameters: Parameters = field(default_factory=Parameters)
    source: str | None = None  # of the reference points; the default depends on the rules and the method
    # In a batch the clock starts when all is loaded, and the colony and GRASP give no time to a bound.
    in_batch: bool = False
    plans: int = DEFAULT_PLANS  # of a set of trade-offs
    writing_seconds: float = 0.0  # kept back for the report and the orders
    is_stopped: bool = False  # Ctrl-C has ended an earlier stage
    parts: AblationFlags = ALL_PARTS

    @property
    def time_limit(self) -> float:
        """The seconds that the run may take, which is infinite if only iterations were given."""
        return self.seconds or (DEFAULT_SECONDS if self.iterations is None else math.inf)

    @property
    def nominal_seconds(self) -> float:
        """The seconds of which reference points and models get their shares, even in a counted run."""
        return self.seconds or DEFAULT_SECONDS

    @property
    def counted_model_seconds(self) -> float:
        """The seconds that the models get in a run of counted moves."""
        return 0.2 * self.nominal_seconds

    @property
    def cores(self) -> int:
        """The number of cores to use."""
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return int(self.workers or usable or 1)

    def at_once(self) -> "Settings":
        """Return the settings with which a run ends after Ctrl-C, in the plan that it has."""
        return replace(self, seconds=0.1, iterations=None, is_stopped=True)

    def problems(self) -> Iterator[str]:
        """Yield an error for each setting that is out of range."""
        if self.method not in METHODS:
            yield f"method: {self.method!r} is not known. {suggest(self.method, METHODS)}"
        if self.source not in (None, *SOURCES):
            yield f"source: {self.source!r} is not known. {suggest(str(self.source), SOURCES)}"
        if self.seconds is not None and not (
            is_within(self.seconds, Real, 0, _MOST_SECONDS) and self.seconds
        ):
            yield f"seconds: {self.seconds!r} is not above 0 and at most {_MOST_SECONDS:,}. Give, say, 20."
        yield from whole_number_problems(
            iterations=(self.iterations, 1, 10**18),
            seed=(self.seed, 0, 2**64),
            workers=(self.workers, 1, _MOST_WORKERS),
            plans=(self.plans, _LEAST_PLANS, _MOST_PLANS),
        )
        if not is_within(self.gap, Real, 0, 1):
            yield f"gap: {self.gap!r} is not a share from 0 to 1. For 5%, give 0.05."
