"""The six criteria of a plan, all minimised."""

CRITERIA = ("time", "cost", "equity", "priority", "security", "reliability")
TIME, COST, EQUITY, PRIORITY, SECURITY, RELIABILITY = range(6)

Criteria = dict[str, float]


def assault_probability(alone: float, least: float, size: int, deterrent_size: int) -> float:
    """Return the probability that a convoy of this size is assaulted on a road.

    It falls geometrically from `alone`, for one vehicle, to `least`, for a convoy of deterrent size.
    """
    deterrence = (min(max(size, 1), deterrent_size) - 1) / (deterrent_size - 1)
    return alone ** (1 - deterrence) * least**deterrence
