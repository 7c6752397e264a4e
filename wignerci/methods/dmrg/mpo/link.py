"""One site of a matrix product operator."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wignerci.methods.dmrg.su2.site import KINDS, OPERATORS
from wignerci.runtime.arrays import Array


class Terms(NamedTuple):
    """A link's entries in groups of one kind on each side and one operator, for the kernels.

    starts: where each group begins, by [near kind, operator, far kind], flattened.
    near, far: each entry's channels, counted within their kinds. `counts` are the far side's.
    """

    starts: Array
    near: Array
    far: Array
    values: Array
    counts: Array


@dataclass(frozen=True)
class Link:
    """A *channel* of a cut is an operator on the sites to its left. Those after this site are

        L′[b] = Σ value·[L[a] ⊗ o],

    summed over the entries (a, o, b, value). `left` and `right` have each channel's kind.
    """

    left: Array
    right: Array
    a: Array
    o: Array
    b: Array
    values: Array

    @staticmethod
    def from_dense(left: Array, right: Array, values: Array) -> "Link":
        entries = np.nonzero(values)
        return Link(left, right, entries[0], entries[1], entries[2], values[entries])

    def between(self, left: Array, right: Array) -> "Link":
        """With only the channels that these two masks keep."""
        kept = left[self.a] & right[self.b]
        a, b = (left.cumsum() - 1)[self.a[kept]], (right.cumsum() - 1)[self.b[kept]]
        return Link(self.left[left], self.right[right], a, self.o[kept], b, self.values[kept])

    def terms(self, direction: int) -> Terms:
        """For an environment that grows to the right (+1) or to the left (−1)."""
        return self._rightward if direction > 0 else self._leftward

    @cached_property
    def _rightward(self) -> Terms:
        return self._grouped(self.left, self.a, self.right, self.b)

    @cached_property
    def _leftward(self) -> Terms:
        return self._grouped(self.right, self.b, self.left, self.a)

    def _grouped(self, near_kinds: Array, near: Array, far_kinds: Array, far: Array) -> Terms:
        groups = (near_kinds[near] * OPERATORS + self.o) * len(KINDS) + far_kinds[far]
        order = np.argsort(groups.astype(np.int16), kind="stable")
        starts = np.searchsorted(groups[order], np.arange(len(KINDS) ** 2 * OPERATORS + 1))
        ranks = rank_in_kind(near_kinds)[near[order]], rank_in_kind(far_kinds)[far[order]]
        return Terms(starts, *ranks, self.values[order], count_kinds(far_kinds))


def count_kinds(kinds: Array) -> Array:
    return np.bincount(kinds, minlength=len(KINDS))


def rank_in_kind(kinds: Array) -> Array:
    """How many channels of the same kind come before each."""
    order, ranks = np.argsort(kinds, kind="stable"), np.empty(len(kinds), np.int32)
    ranks[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    return ranks
