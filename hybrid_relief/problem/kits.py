"""Amounts of aid as whole kits."""

import math

# 0.3 / 0.1 is 2.9999999999999996 in floating point, and must count as three kits.
_SLACK = 1e-9


def whole_kits(amount: float, kit: float) -> int:
    """How many whole kits `amount` holds."""
    kits = amount / kit
    return round(kits) if math.isclose(kits, round(kits), rel_tol=1e-14, abs_tol=_SLACK) else math.floor(kits)


def is_whole_kits(amount: float, kit: float) -> bool:
    kits = amount / kit
    return math.isfinite(kits) and abs(kits - round(kits)) < 1e-6


def amount_of(kits: int, kit: float) -> float:
    """Kits in aid units, without the noise of the product: 3 kits of 0.1 are 0.3."""
    return float(f"{kits * kit:.15g}")
