"""A determinant of orbitals, expanded in determinants of finite-element functions."""

import itertools
import math

import numpy as np

from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import slices

# Strings of one spin are listed on the most occupied nodes, up to about this many.
_MOST_STRINGS = 2**19
# Coefficients below this share of the largest change the energy by less than 10⁻¹⁰.
_NEGLIGIBLE = 1e-7


def largest_determinants(up: Array, down: Array, most: int) -> tuple[Array, Array]:
    """At most `most` determinants and their coefficients, largest first.

    A coefficient is the product of one minor of `up` and one of `down`, each (nodes, electrons).
    """
    (up_nodes, up_minors), (down_nodes, down_minors) = _minors(up), _minors(down)

    def partners(threshold: float) -> Array:
        """For each up string, the number of down strings whose product passes `threshold`."""
        return np.searchsorted(-abs(down_minors), -threshold / abs(up_minors), side="right")

    high = abs(up_minors[0] * down_minors[0])
    low = _NEGLIGIBLE * high
    while partners(low).sum() > most and high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if partners(middle).sum() > most else (low, middle)
    counts = partners(low)
    first = np.repeat(np.arange(len(counts)), counts)
    second = np.arange(len(first)) - np.repeat(counts.cumsum() - counts, counts)
    coefficients = up_minors[first] * down_minors[second]
    keep = np.argsort(-abs(coefficients), kind="stable")[:most]

    ups, downs = up_nodes[first[keep]], down_nodes[second[keep]]
    crossings = sum((ups > column[:, None]).sum(axis=1) for column in downs.T)
    determinants = np.sort(np.hstack([2 * ups, 2 * downs + 1]), axis=1)
    return determinants, coefficients[keep] * (1 - 2 * (crossings % 2))


def _minors(orbitals: Array) -> tuple[Array, Array]:
    """Sorted strings of nodes and their minors, largest first."""
    count, electrons = orbitals.shape
    while math.comb(count, electrons) > _MOST_STRINGS:
        count -= 1
    nodes = np.sort(np.argsort(-np.sum(abs(orbitals) ** 2, axis=1), kind="stable")[:count])
    strings = np.array(list(itertools.combinations(nodes.tolist(), electrons)), dtype=np.int32)
    minors = np.concatenate(
        [np.linalg.det(orbitals[strings[part]]) for part in slices(len(strings), 2**14)]
    )
    order = np.argsort(-abs(minors), kind="stable")[
        : np.count_nonzero(abs(minors) > _NEGLIGIBLE * abs(minors).max())
    ]
    return strings[order], minors[order]
