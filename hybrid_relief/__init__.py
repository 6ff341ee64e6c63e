"""Plans aid convoys over damaged, unsafe roads, and proves how far from the best each plan can be.

The names in `__all__` are the whole public surface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid_relief.api import check, export, ideal, solve
    from hybrid_relief.files.loading import load, load_plan
    from hybrid_relief.problem.errors import InputError, NoPlanError
    from hybrid_relief.problem.instance import Instance
    from hybrid_relief.problem.judge import Verdict
    from hybrid_relief.problem.plan import Plan
    from hybrid_relief.problem.reference import Reference
    from hybrid_relief.search.colony.parameters import ColonyParameters
    from hybrid_relief.solving.result import Result

__all__ = [
    "ColonyParameters",
    "InputError",
    "Instance",
    "NoPlanError",
    "Plan",
    "Reference",
    "Result",
    "Verdict",
    "check",
    "export",
    "ideal",
    "load",
    "load_plan",
    "solve",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` and the model process start quickly.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "problem.errors" if name in ("InputError", "NoPlanError") else "api"
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
