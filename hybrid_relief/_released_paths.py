"""Keeps the import paths working that the pages of release 0.1.0 used, and whose code has since moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each former module, its names and where they are now. All paths are under `hybrid_relief`.
_MOVED: dict[str, dict[str, str]] = {
    "mip.export": {"build_model": "paper.models.export:build_model"},
    "mip.findings": {"Bound": "engine.solution:Bound"},
    "mip.floors": {"floors": "paper.bounds.combinatorial:combinatorial_bounds"},
    "mip.obstacles": {"obstacle": "paper.bounds.infeasibility:infeasibility_reason"},
    "mip.timing": {},
    "mip.timing.job": {"bound_time": "_released_paths:_bound_time"},
    "problem.network": {"build_network": "paper.network:build_network"},
}
_PREFIX = "hybrid_relief."


def _bound_time(network: Any, incumbent: Any, floor: float, seconds: float, report: Any) -> None:
    """Call `bound_time`, whose argument `lower` was released as `floor`."""
    bisection = import_module(_PREFIX + "paper.jobs.makespan.bisection")
    bisection.bound_time(network, incumbent, floor, seconds, report)


class _AliasImporter:
    """An import hook that builds a former module when a program imports it."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _MOVED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for name, target in _MOVED[module.__name__.removeprefix(_PREFIX)].items():
            home, _, new_name = target.partition(":")
            setattr(module, name, getattr(import_module(_PREFIX + home), new_name))


def install() -> None:
    """Add the import hook. It comes last, so it is asked only for modules that do not exist."""
    sys.meta_path.append(_AliasImporter())
