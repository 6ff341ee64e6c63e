"""The versions of the packages that decide a run's results, which plans and batches record."""

import subprocess
import tomllib
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path


def package_versions() -> dict[str, str]:
    """Return the version of hybrid-relief and of its solvers, by name."""
    return {"hybrid-relief": _own_version()} | {name: version(name) for name in ("numba", "pyomo", "highspy")}


def git_revision(package: Path = Path(__file__).parent) -> dict[str, str | bool]:
    """Return the commit of the package's own checkout and whether its files differ from that, or nothing."""
    # Naming the repository keeps git from looking further up, where one may merely hold the environment.
    git = ["git", "--no-optional-locks", "--git-dir=.git", "--work-tree=."]

    def ask(*question: str) -> str:
        done = subprocess.run([*git, *question], cwd=package.parent, capture_output=True, check=True)
        return done.stdout.decode(errors="replace").strip()

    try:
        ask("ls-files", "--error-unmatch", package.name)
        return {
            "commit": ask("rev-parse", "HEAD"),
            "modified": bool(ask("status", "--porcelain", package.name)),
        }
    except (OSError, subprocess.CalledProcessError):
        return {}


def _own_version() -> str:
    try:
        return version("hybrid-relief")
    except PackageNotFoundError:  # run from a clone, without installing
        project = Path(__file__).parents[1] / "pyproject.toml"
        return (
            tomllib.loads(project.read_text("utf-8"))["project"]["version"] if project.exists() else "unknown"
        )
