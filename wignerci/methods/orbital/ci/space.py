"""Every configuration of N electrons in n orbitals that has a given spin and symmetry."""

import math
from functools import cached_property

import numpy as np

from wignerci.manybody.layout import make_layout
from wignerci.manybody.spin import pairing_patterns, total_spin_basis
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel


def sorted_tuples(irreps: Array, length: int, irrep: int, max_doubles: int) -> Array:
    """(count, length): the configurations of one irrep, in the order of their rank."""
    count = _list_tuples(irreps, irrep, max_doubles, np.empty((0, length), dtype=np.int16))
    rows = np.empty((count, length), dtype=np.int16)
    _list_tuples(irreps, irrep, max_doubles, rows)
    return rows


class Space:
    """The sorted tuple t has the rank Σₖ ranks[tₖ, k], and `row_of_rank` gives its row or −1.

    As in `manybody.spin`, a row carries one amplitude for each spin function.
    """

    def __init__(self, irreps: Array, electrons: int, spin: float, irrep: int) -> None:
        """`irreps` labels the orbitals, and `irrep` is that of the states."""
        self.irreps, self.electrons, self.spin, self.irrep = irreps, electrons, spin, irrep
        self.spins = total_spin_basis(electrons, spin, spin)
        self.max_doubles = round(electrons / 2 - spin)
        self.rows = sorted_tuples(irreps, electrons, irrep, self.max_doubles)
        self.ranks = np.array(
            [[math.comb(t + k, k + 1) for k in range(electrons)] for t in range(len(irreps))]
        )

        patterns = pairing_patterns(self.rows)
        present = np.union1d(np.flatnonzero(np.bincount(patterns)), [0]).tolist()
        projectors = np.array([self.spins.pairing(pattern) for pattern in present])
        orders = 2.0 ** np.array([pattern.bit_count() for pattern in present])
        self.layout = make_layout(np.searchsorted(present, patterns), projectors, orders)

    @cached_property
    def row_of_rank(self) -> Array:
        rows = np.full(
            math.comb(len(self.irreps) + self.electrons - 1, self.electrons), -1, np.int32
        )
        rows[self._rank(self.rows)] = np.arange(len(self.rows))
        return rows

    def entries_of(self, smaller: "Space", places: Array) -> Array:
        """Where the entries of `smaller` stand here, if its orbitals are our rising `places`."""
        rows = self.row_of_rank[self._rank(places.astype(np.int16)[smaller.rows])]
        shifts = self.layout.start[rows] - smaller.layout.start[:-1]
        return smaller.layout.spread(shifts) + np.arange(smaller.layout.dimension)

    def _rank(self, rows: Array) -> Array:
        rank = np.zeros(len(rows), dtype=np.int64)
        for ranks, column in zip(self.ranks.T, rows.T, strict=True):
            rank += ranks[column]
        return rank


@kernel
def _list_tuples(irreps: Array, irrep: int, max_doubles: int, rows: Array) -> int:
    """Count the tuples, and write as many as `rows` holds. The first entry changes fastest."""
    length, count = rows.shape[1], 0
    current = np.zeros(length + 1, dtype=np.int64)
    current[length] = len(irreps) - 1
    while True:
        product = doubles = 0
        for k in range(length):
            product ^= irreps[current[k]]
            doubles += k >= 1 and current[k] == current[k - 1]
            doubles += length * (k >= 2 and current[k] == current[k - 2])
        if product == irrep and doubles <= max_doubles:
            for k in range(length if count < len(rows) else 0):
                rows[count, k] = current[k]
            count += 1
        k = 0
        while k < length and current[k] == current[k + 1]:
            current[k] = 0
            k += 1
        if k == length:
            return count
        current[k] += 1
