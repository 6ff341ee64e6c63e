"""Plans aid convoys over damaged, unsafe roads, and proves how far from the best each plan can be.

The names in `__all__` are the whole public surface; the modules behind them may change.
"""

from importlib import import_module
from typing import Any

_NAMES = {
    "api": ("check", "export", "ideal", "solve", "tradeoffs"),
    "files.loading": ("load", "load_plan"),
    "files.saving": ("save",),
    "files.tables.frames": ("from_graph", "from_tables"),
    "files.maps.importing": ("import_maps",),
    "problem.errors": ("InputError", "InputWarning", "NoPlanError"),
    "problem.instance": ("Instance",),
    "problem.judge": ("Verdict",),
    "problem.plan": ("Plan",),
    "problem.reference": ("Reference",),
    "solving.result": ("Result",),
    "studies.batch.comparing": ("compare", "load_runs"),
    "studies.calibration": ("calibrate",),
    "studies.generator": ("generate",),
    "stress.outcome": ("Stress",),
    "stress.simulation": ("stress_test",),
    "report.handout": ("write_report",),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` and the model process start quickly.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
