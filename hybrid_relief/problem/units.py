"""The units of an instance: whole kits, km on the globe, and the arrays in which solvers hold them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


# 0.3 / 0.1 is 2.9999999999999996 in floating point, and must count as three kits.
_SLACK = 1e-9


def whole_kits(amount: float, kit: float) -> int:
    """Return how many whole kits an amount holds."""
    kits = amount / kit
    return round(kits) if math.isclose(kits, round(kits), rel_tol=1e-14, abs_tol=_SLACK) else math.floor(kits)


def is_whole_kits(amount: float, kit: float) -> bool:
    """Return whether an amount is a whole number of kits."""
    kits = amount / kit
    return math.isfinite(kits) and abs(kits - round(kits)) < 1e-6


def amount_of(kits: int, kit: float) -> float:
    """Return a number of kits in aid units, without rounding noise: 3 kits of 0.1 are 0.3."""
    return float(f"{kits * kit:.15g}")


def apportioned(total: int, sizes: Sequence[int]) -> list[int]:
    """Return whole parts of a total in proportion to these sizes. The largest remainders are rounded up."""
    parts = [divmod(size * total, sum(sizes) or 1) for size in sizes]
    by_remainder = sorted(range(len(sizes)), key=lambda n: -parts[n][1])
    rounded_up = by_remainder[: total - sum(whole for whole, _ in parts)]
    return [whole + (n in rounded_up) for n, (whole, _) in enumerate(parts)]


KM_PER_DEGREE = 111.195
ONE_METRE = 0.001  # km


def great_circle_km(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> Any:
    """Return the great-circle distance between points given in degrees, as numbers or as arrays."""
    east, north = np.radians(other_lon - lon), np.radians(other_lat - lat)
    parallels = np.cos(np.radians(lat)) * np.cos(np.radians(other_lat))
    chord = np.sqrt(np.clip(np.sin(north / 2) ** 2 + parallels * np.sin(east / 2) ** 2, 0, 1))
    return 2 * KM_PER_DEGREE * np.degrees(np.arcsin(chord))
