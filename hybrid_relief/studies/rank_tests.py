"""Rank tests, effect sizes, and the correction for making many tests."""

from collections.abc import Sequence

import numpy as np
from scipy import stats


def rank_test(one: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    """Vargha and Delaney's A, the chance that a run of `one` is lower; and Mann and Whitney's two-sided p."""
    # Values that differ only by the rounding of sums are ties.
    one, other = ([float(f"{round(value, 9):.9g}") for value in sample] for sample in (one, other))
    if len({*one, *other}) == 1:
        return 0.5, 1.0
    ranks = stats.rankdata([*one, *other])
    test = stats.mannwhitneyu(ranks[: len(one)], ranks[len(one) :])
    return 1 - float(test.statistic) / (len(one) * len(other)), float(test.pvalue)


def holm(chances: Sequence[float]) -> list[float]:
    """p-values that keep the chance of any false finding within their level."""
    order = np.argsort(chances)
    adjusted = np.empty(len(chances))
    adjusted[order] = np.maximum.accumulate(np.array(chances)[order] * np.arange(len(chances), 0, -1)).clip(
        max=1
    )
    return [float(chance) for chance in adjusted]
