"""The versions of the packages that decide a run's results, which plans and batches record."""

import tomllib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def package_versions() -> dict[str, str]:
    """Return the version of hybrid-relief and of its solvers, by name."""
    return {"hybrid-relief": _own_version()} | {name: version(name) for name in ("numba", "pyomo", "highspy")}


def _own_version() -> str:
    try:
        return version("hybrid-relief")
    except PackageNotFoundError:  # run from a clone, without installing
        project = Path(__file__).parents[1] / "pyproject.toml"
        return (
            tomllib.loads(project.read_text("utf-8"))["project"]["version"] if project.exists() else "unknown"
        )
