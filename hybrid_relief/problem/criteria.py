"""The six criteria of a plan, all minimised."""

from typing import Any, TypeVar

CRITERIA = ("time", "cost", "equity", "priority", "security", "reliability")
TIME, COST, EQUITY, PRIORITY, SECURITY, RELIABILITY = range(6)
# With items, a plan's criteria also hold its lateness, in aid units × hours. It comes before any objective.
LATE = "late"

Criteria = dict[str, float]
Chance = TypeVar("Chance", bound=Any)  # a probability, or an array with one for each road


def assault_probability(alone: Chance, least: Chance, size: int, deterrent_size: int) -> Chance:
    """Return the probability that a convoy of this size is assaulted on a road.

    It falls geometrically from `alone`, for one vehicle, to `least`, for a convoy of deterrent size.
    """
    deterrence = (min(max(size, 1), deterrent_size) - 1) / (deterrent_size - 1)
    return alone ** (1 - deterrence) * least**deterrence
