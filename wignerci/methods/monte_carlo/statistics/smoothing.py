"""A smooth density from two independent histograms of it."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.interpolate import make_interp_spline

from wignerci.fem.mesh import along_axes
from wignerci.runtime.arrays import Array

# In cells. Each further pass removes most of the broadening that the one before has left.
_WIDTHS, _PASSES = 1.25 ** np.arange(14), 4
# Sharing an electron among the corners of its cell has already added this variance.
_OWN_VARIANCE = 1 / 6


def smoothed(halves: Sequence[Array], shape: Sequence[int]) -> Array:
    """On a grid of this `shape` over the same box, up to a factor. It is never negative.

    The width is the one with which each half best predicts the other.
    """
    first, second = (half / (half.sum() or 1) for half in (x.astype(float) for x in halves))
    walls, best = _walls(first.shape), (np.inf, _WIDTHS[0])
    for width in _WIDTHS:
        fits = (walls * _envelope(half, width) for half in (first, second))
        misfit = sum(
            np.sum((_blurred(fit, _OWN_VARIANCE) - other) ** 2)
            for fit, other in zip(fits, (second, first), strict=True)
        )
        if misfit > best[0]:
            break
        best = misfit, width
    values = _envelope(first + second, best[1])
    for axis, count in enumerate(shape):
        known = np.linspace(0, 1, values.shape[axis])
        values = make_interp_spline(known, values, axis=axis)(np.linspace(0, 1, count))
    return np.maximum(values, 0) * _walls(shape)


def _walls(shape: Sequence[int]) -> Array:
    """A density vanishes on a wall as the square of the distance."""
    return reduce(np.multiply.outer, [(1 - np.linspace(-1, 1, count) ** 2) ** 2 for count in shape])


def _envelope(counts: Array, width: float) -> Array:
    """The density over `_walls`, corrected by factors (Jones, Linton and Nielsen, 1995)."""
    seen, envelope, walls = _blurred(counts, width**2), np.ones(counts.shape), _walls(counts.shape)
    for _ in range(_PASSES):
        envelope *= seen / (_blurred(walls * envelope, width**2 + _OWN_VARIANCE) + 1e-30)
    return envelope


def _blurred(values: Array, variance: float) -> Array:
    if variance < 1:  # So narrow a Gaussian would lose its variance between the nodes.
        steps = [
            np.eye(n) + variance / 2 * np.diff(np.eye(n + 2), 2, axis=0)[:, 1:-1]
            for n in values.shape
        ]
        return along_axes(steps, values)
    squares = (np.subtract.outer(np.arange(n), np.arange(n)) ** 2 / variance for n in values.shape)
    kernels = [np.exp(-x / 2) * (x < 100) / np.sqrt(2 * np.pi * variance) for x in squares]
    return along_axes(kernels, values)
