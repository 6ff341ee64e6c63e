"""The optional parts of the hybrid method, which the ablation switches off one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hybrid_relief.engine.solution import Encoding

# Gives the start of an exploring round. Its argument is the share of the run that is over.
StartSource = Callable[[float], Encoding | None]


@dataclass(frozen=True)
class Parts:
    """Which parts of the hybrid method are in use. docs/method.md describes each."""

    models: bool = True
    warm_starts: bool = True  # from the models' flows
    reoptimising: bool = True
    fixed_charges: bool = True
    relays: bool = True
    escorts: bool = True
    # Makes a thread's source of starts from its context, spec and rng. With None, rounds start from nothing.
    starts: Callable[[Any, Any, Any], StartSource] | None = None


ALL_PARTS = Parts()
