"""The weight and handling times that are assumed, under field rules, for a vehicle type that has none."""

from typing import Any

STOP_MINUTES = 15.0
MINUTES_PER_TONNE = 6.0  # a gang of porters moves about 10 t in an hour
FULL_LOAD_MINUTES = 60.0  # used where the aid unit is not a weight
# Gross weight grows with payload: 3.5 t for a van that holds 1 t, and 32 t for a lorry that holds 20 t.
BASE_TONNES, GROSS_PER_PAYLOAD = 2.0, 1.5


def field_defaults(capacity: float, tonnes_per_unit: float | None) -> dict[str, Any]:
    """Return the assumed values for a vehicle of this capacity.

    `tonnes_per_unit` is None if the aid unit is not a weight. No weight is assumed then.
    """
    if tonnes_per_unit is None:
        return {
            "stop_minutes": STOP_MINUTES,
            "handling_minutes": float(f"{FULL_LOAD_MINUTES / capacity:.3g}") if capacity else 0.0,
        }
    return {
        "weight": round(BASE_TONNES + GROSS_PER_PAYLOAD * capacity * tonnes_per_unit, 1),
        "stop_minutes": STOP_MINUTES,
        "handling_minutes": round(MINUTES_PER_TONNE * tonnes_per_unit, 9),
    }
