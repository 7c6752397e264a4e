"""The error of a mean over several series, each correlated in time."""

import math

import numpy as np
from scipy.special import chdtri

from wignerci.runtime.arrays import Array

_FEWEST_BLOCKS = 24
# Whole series scatter this rarely by chance alone.
_CHANCE = 0.02


def reblocked(series: Array, times: Array, weights: Array, values: Array) -> tuple[float, float]:
    """The weighted mean and its standard deviation. Entries are in order within each of `series`.

    Blocks double in their length of `times` while enough of them are left, and the largest error
    counts. A mode that is slower than all those blocks shows only between the series.
    """
    order = np.argsort(series, kind="stable")
    times, weights, values = times[order], weights[order], values[order]
    series = np.unique(series[order], return_inverse=True)[1]
    mean = float(np.average(values, weights=weights))
    totals = np.bincount(series, times)
    shares = (times.cumsum() - times / 2 - (totals.cumsum() - totals)[series]) / totals[series]

    def error_between(blocks: Array) -> tuple[float, int]:
        blocks = np.unique(blocks, return_inverse=True)[1]
        sums, sizes = np.bincount(blocks, weights * (values - mean)), np.bincount(blocks, weights)
        if len(sums) < 2:
            return 0.0, 1
        return math.sqrt(np.sum(sums**2 / sizes) / (len(sums) - 1) / sizes.sum()), len(sums)

    error, length = error_between(np.arange(len(values)))[0], 2 * float(np.median(times))
    while length < totals.max():
        counts = np.maximum(totals // length, 1)
        longer, count = error_between(
            (counts.cumsum() - counts)[series] + shares * counts[series] // 1
        )
        if count < _FEWEST_BLOCKS:
            break
        error, length = max(error, longer), 2 * length
    whole, count = error_between(series)
    is_slow = count > 1 and (count - 1) * whole**2 > chdtri(count - 1, _CHANCE) * error**2
    return mean, whole if is_slow else error
