"""Rank tests, effect sizes, and the correction for making many tests."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

LEAST_BLOCKS = 5  # with fewer, the chi-squared distribution is too poor a fit to Friedman's statistic


def rank_test(one: Sequence[float], other: Sequence[float]) -> tuple[float, float]:
    """Return Vargha and Delaney's effect size A12, and the two-sided p-value of the Mann-Whitney test.

    A12 is the probability that a value from `one` is lower than a value from `other`, with ties counting
    half.
    """
    one, other = _rounded(one), _rounded(other)
    if len({*one, *other}) == 1:
        return 0.5, 1.0
    ranks = stats.rankdata([*one, *other])
    test = stats.mannwhitneyu(ranks[: len(one)], ranks[len(one) :])
    return 1 - float(test.statistic) / (len(one) * len(other)), float(test.pvalue)


def friedman(blocks: Sequence[Sequence[tuple[float, float]]]) -> tuple[list[float], float | None]:
    """Return each method's mean rank and the p-value of Friedman's test, or None with too few blocks.

    A block has a sort key for each method, the least being the best. With two methods Friedman's test is
    the sign test, whose p-value is exact.
    """
    keys = [[tuple(_rounded(key)) for key in block] for block in blocks]
    ranks = np.array([stats.rankdata([sorted(block).index(key) for key in block]) for block in keys])
    means, decided = ranks.mean(axis=0).tolist(), int(np.ptp(ranks, axis=1).astype(bool).sum())
    if len(blocks) < LEAST_BLOCKS:
        return means, None
    if not decided:
        return means, 1.0
    if len(means) == 2:
        return means, float(stats.binomtest(int((ranks[:, 0] == 1).sum()), decided).pvalue)
    return means, float(stats.friedmanchisquare(*ranks.T).pvalue)


def _rounded(values: Sequence[float]) -> list[float]:
    """Return values without their last digits, so that those that differ only by rounding are ties."""
    return [float(f"{round(value, 9):.9g}") for value in values]


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values adjusted by Holm's method, which controls the family-wise error rate."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(p_values), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return adjusted.tolist()
