"""Amounts of aid as whole kits."""

import math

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
