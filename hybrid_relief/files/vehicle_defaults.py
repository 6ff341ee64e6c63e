"""The speed, cost, weight and handling times that are assumed for a vehicle type that has none."""

from collections.abc import Collection, Iterator
from statistics import median
from typing import Any

from hybrid_relief.files.tables.units import tonnes_in
from hybrid_relief.problem.instance import Instance

SPEED = 60.0
OTHER_SPEEDS = {"water": 15.0, "air": 180.0}
AIR_COST_FACTOR = 20.0  # for each km, against a lorry of the same capacity
M3_PER_TONNE = 3.5  # a lorry that holds 10 t has a body of about 35 m³
USUAL_LORRY_TONNES = 10.0  # such a lorry costs 1 for each km, unless the fleet states a cost
ESCORT_SHARE = 0.1  # a vehicle that carries nothing costs as much as one with this share of the largest load
STOP_MINUTES = 15.0
MINUTES_PER_TONNE = 6.0  # a gang of porters moves about 10 t in an hour
FULL_LOAD_MINUTES = 60.0  # used where the aid unit is not a weight
# Gross weight grows with payload: 3.5 t for a van that holds 1 t, and 32 t for a lorry that holds 20 t.
BASE_TONNES, GROSS_PER_PAYLOAD = 2.0, 1.5


def with_defaults(
    types: list[dict[str, Any]], tonnes_per_unit: float | None, rules: str
) -> list[dict[str, Any]]:
    """Return a fleet's vehicle types with the values that they lack filled in, and marked as assumed."""
    completed = []
    for kind, cost in zip(types, _costs_per_km(types, tonnes_per_unit), strict=True):
        speed = OTHER_SPEEDS.get(kind.get("mode", ""), SPEED)
        defaults = {"speed": speed, "cost_fixed": 0.0, "cost_per_km": cost, "cost_per_load_km": 0.0}
        defaults |= field_defaults(kind["capacity"], tonnes_per_unit) if rules == "field" else {}
        completed.append(defaults | kind | {"assumed": [name for name in defaults if name not in kind]})
    return completed


def assume_volumes(types: list[dict[str, Any]], tonnes_per_unit: float) -> None:
    """Give each type that carries aid, and states no volume, one that follows from its capacity."""
    for kind in (kind for kind in types if kind["capacity"] and "volume" not in kind):
        kind["volume"] = float(f"{M3_PER_TONNE * kind['capacity'] * tonnes_per_unit:.3g}")
        kind["assumed"].append("volume")


def _costs_per_km(types: list[dict[str, Any]], tonnes_per_unit: float | None) -> list[float]:
    """Return a cost for each type that grows as the square root of its capacity.

    So a larger vehicle is dearer for each km, and cheaper for each tonne and km. The scale is that of the
    costs that are stated, or else of the usual lorry, or of the largest type if aid is not weighed.
    """
    largest = max((kind["capacity"] for kind in types), default=0) or 1
    sizes = [
        (kind["capacity"] or ESCORT_SHARE * largest) ** 0.5
        * (AIR_COST_FACTOR if kind.get("mode") == "air" else 1)
        for kind in types
    ]
    stated = [
        kind["cost_per_km"] / size for kind, size in zip(types, sizes, strict=True) if kind.get("cost_per_km")
    ]
    usual = USUAL_LORRY_TONNES / tonnes_per_unit if tonnes_per_unit else largest
    scale = median(stated) if stated else 1 / usual**0.5
    return [float(f"{scale * size:.3g}") for size in sizes]


def field_defaults(capacity: float, tonnes_per_unit: float | None) -> dict[str, Any]:
    """Return the values that are assumed, under field rules, for a vehicle of this capacity.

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


def assumption_sentences(assumed: Collection[str], tonnes_per_unit: float | None) -> Iterator[str]:
    """Yield a sentence on each of these fields of a vehicle type, whose values were assumed."""
    if "speed" in assumed:
        yield f"A vehicle with no stated speed drives at up to {SPEED:g} km/h."
    if "cost_per_km" in assumed:
        usual = f"one that holds {USUAL_LORRY_TONNES:g} t" if tonnes_per_unit else "the largest"
        yield (
            "Without cost_per_km, a vehicle's cost for each km grows as the square root of its capacity. "
            f"It is scaled to the costs that are stated, or else {usual} costs 1."
        )
    if "volume" in assumed:
        yield f"A vehicle with no stated volume holds {M3_PER_TONNE:g} m³ for each tonne of its capacity."
    if "stop_minutes" in assumed:
        yield f"Without stop_minutes, each loading or unloading takes {STOP_MINUTES:g} minutes to set up."
    if "handling_minutes" in assumed:
        pace = (
            f"{MINUTES_PER_TONNE:g} minutes for each tonne"
            if tonnes_per_unit
            else f"{FULL_LOAD_MINUTES:g} minutes for a full load"
        )
        yield f"Without handling_minutes, loading takes {pace}, and so does unloading."
    if "weight" in assumed:
        yield (
            f"A vehicle with no stated weight has a gross weight of {BASE_TONNES:g} t plus "
            f"{GROSS_PER_PAYLOAD:g} times its capacity."
        )


def with_handling_times(instance: Instance) -> Instance:
    """Return the instance with handling times assumed for each type that has none, or else itself."""
    fields, tonnes = ("stop_minutes", "handling_minutes"), tonnes_in(instance.aid_unit)
    types = list(instance.vehicle_types)
    untimed = [row for row, kind in enumerate(types) if not (kind.stop_minutes or kind.handling_minutes)]
    for row in untimed:
        defaults = field_defaults(types[row].capacity, tonnes)
        marks = {"assumed": (*types[row].assumed, *fields)}
        types[row] = types[row].model_copy(update={name: defaults[name] for name in fields} | marks)
    sentences = (*instance.assumptions, *assumption_sentences(fields, tonnes))
    update = {"vehicle_types": tuple(types), "assumptions": sentences}
    return instance.model_copy(update=update) if untimed else instance
