"""The benchmark's cases, their best known values, and how a value is compared with one."""

import json
from pathlib import Path

from hybrid_relief.problem.criteria import CRITERIA

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "benchmarks" / "cases"
RESULTS = ROOT / "results"
BEST_KNOWN = json.loads((FOLDER / "best-known.json").read_text())
OBJECTIVES = (*CRITERIA, "compromise")

# Published optima of cost + 1000 × reliability, for J. Gottlieb's fixed-charge transportation problems.
FIXED_CHARGE_OPTIMA = {
    "bk4x3": 350,
    "gr4x6": 202.35,
    "bal8x12": 471.55,
    "ran10x10a": 1499,
    "ran12x12": 2291,
    "ran13x13": 3252,
    "ran14x18": 3712,
    "ran16x16": 3823,
}


def source_of(case: str) -> str:
    """What `hr.load` takes: the large cases are files here, and the rest are bundled."""
    path = FOLDER / f"{case}.json"
    return str(path) if path.exists() else case


def yardstick_of(case: str) -> Path:
    return FOLDER / f"{case}.reference.json"


def excess(value: float, best: float) -> float:
    """The share by which a value is above the best. Under 0.05, a difference below 0.001 is none."""
    if abs(value - best) < (0.001 if best < 0.05 else 1e-6):
        return 0.0
    return (value - best) / max(best, 1e-9)
