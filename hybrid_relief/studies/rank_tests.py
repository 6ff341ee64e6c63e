"""Rank tests, effect sizes, and the correction for making many tests."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from hybrid_relief.problem.units import Floats

LEAST_BLOCKS = 5  # with fewer, the chi-squared distribution is too poor a fit to Friedman's statistic


Key = float | tuple[float, ...]  # a value, or several of which the first counts most; the least is best


def rank_test(one: Sequence[Key], other: Sequence[Key]) -> tuple[float, float]:
    """Return Vargha and Delaney's effect size A12, and the two-sided p-value of the Mann-Whitney test.

    A12 is the probability that a value from `one` is lower than a value from `other`, with ties counting
    half.
    """
    ranks = _ranks([*one, *other])
    if not np.ptp(ranks):
        return 0.5, 1.0
    test = stats.mannwhitneyu(ranks[: len(one)], ranks[len(one) :])
    return 1 - float(test.statistic) / (len(one) * len(other)), float(test.pvalue)


def friedman(blocks: Sequence[Sequence[Key]]) -> tuple[list[float], float | None]:
    """Return each method's mean rank and the p-value of Friedman's test, or None with too few blocks.

    A block has a sort key for each method, the least being the best. With two methods Friedman's test is
    the sign test, whose p-value is exact.
    """
    ranks = np.array(list(map(_ranks, blocks)))
    means, decided = ranks.mean(axis=0).tolist(), int(np.ptp(ranks, axis=1).astype(bool).sum())
    if len(blocks) < LEAST_BLOCKS:
        return means, None
    if not decided:
        return means, 1.0
    if len(means) == 2:
        return means, float(stats.binomtest(int((ranks[:, 0] == 1).sum()), decided).pvalue)
    return means, float(stats.friedmanchisquare(*ranks.T).pvalue)


def _ranks(keys: Sequence[Key]) -> Floats:
    """Return each key's rank. Those that differ only by rounding are ties."""
    rounded = [[float(f"{round(value, 9):.9g}") for value in np.ravel(key).tolist()] for key in keys]
    return stats.rankdata(list(map(sorted(rounded).index, rounded)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values adjusted by Holm's method, which controls the family-wise error rate."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(p_values), 0, -1)
    adjusted[order] = np.maximum.accumulate(scaled).clip(max=1)
    return adjusted.tolist()
