"""The benchmark's cases, their best known values, and how a value is compared with one."""

import json
from pathlib import Path

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA

ROOT = Path(__file__).parents[2]
CASES_FOLDER = ROOT / "benchmarks" / "cases"
RESULTS = ROOT / "results"
# The best values of this project's own earlier searches. They are fixed, so that pages stay comparable.
BEST_KNOWN = json.loads((CASES_FOLDER / "best-known.json").read_text())
OBJECTIVES = (*CRITERIA, "compromise")
# Twenty made-up cases of 10 to 50 nodes, named as `generate` names them: by their nodes and their seed
GENERATED = tuple(f"generated-{10 + round(40 * index / 19)}-{index + 1}" for index in range(20))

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


def instance_source(case: str) -> str:
    """The argument for `hr.load`: the path of a large case's file, or the name of a bundled case.

    floodplain is measured in its form with one cargo.
    """
    paths = (folder / f"{case}.json" for folder in (CASES_FOLDER, ROOT / "instances" / "earlier"))
    return next((str(path) for path in paths if path.exists()), case)


def generated(case: str) -> hr.Instance:
    """One of the `GENERATED` cases."""
    nodes, seed = map(int, case.split("-")[1:])
    return hr.generate(nodes=nodes, seed=seed)


def reference_file(case: str) -> Path:
    """The file of fixed reference points on which a case's compromise values are compared."""
    return CASES_FOLDER / f"{case}.reference.json"


def relative_deviation(value: float, best: float) -> float:
    """The share by which a value is above the best, or a negative share if it is below.

    Where the best is under 0.05, a difference below 0.001 counts as none, since a share would magnify it.
    """
    if abs(value - best) < (0.001 if best < 0.05 else 1e-6):
        return 0.0
    return (value - best) / max(best, 1e-9)
