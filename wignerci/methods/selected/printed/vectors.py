"""The vectors c, b = Hc and d = Sc of Algorithm 3.2, on the determinants met so far."""

import numpy as np

from wignerci.methods.selected.matrix.determinants import Terms, connected
from wignerci.methods.selected.matrix.elements import PairTables
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources, slices

_TERMS_AT_ONCE = 2**15
# Pieces looked up together. It is fixed so that results do not depend on the number of threads.
_WAVE = 8


class SparseVectors:
    """`values` has the rows c, b and d, and a column for each entry of `determinants`.

    c is exact. b and d lack the increments that were dropped, so they serve only to pick
    directions.
    """

    def __init__(self, tables: PairTables, determinants: Array, values: Array) -> None:
        self._tables = tables
        self.determinants = RowSet(determinants)
        self._values = values.copy()

    def __len__(self) -> int:
        return len(self.determinants)

    @property
    def values(self) -> Array:
        return self._values[:, : len(self)]

    def products(self, entries: Array, direction: Array, resources: Resources) -> Array:
        """(4, entries): Hc, Sc, Hg and Sg without compression, for g = `direction` on `entries`."""
        spread = np.zeros(len(self) + 1, dtype=direction.dtype)
        spread[entries] = direction
        sums = np.zeros((4, len(entries)), dtype=direction.dtype)

        def fill(part: slice) -> None:
            terms, found = self._terms(entries[part])
            starts = np.searchsorted(terms.source, np.arange(part.stop - part.start))
            c, g = np.where(found >= 0, self._values[0].take(found), 0), spread.take(found)
            for total, vector, matrix in zip(sums, (c, c, g, g), terms[2:] * 2, strict=True):
                total[part] = np.add.reduceat(matrix * vector, starts)

        resources.map(fill, self._parts(entries))
        return sums

    def add(
        self, entries: Array, change: Array, compression: float, most: int, resources: Resources
    ) -> None:
        """Add `change` to c, and its products to b and d.

        An increment opens a new entry only if it exceeds `compression`, and there are fewer
        than `most`.
        """
        self._values[0, entries] += change

        def prepare(part: slice) -> tuple[Array, Array, Array, Array]:
            terms, found = self._terms(entries[part])
            increments = np.conj(terms[2:]) * change[part].take(terms.source)
            opening = np.flatnonzero((found < 0) & (abs(increments).max(axis=0) > compression))
            return found, increments, opening, terms.target[opening]

        parts = self._parts(entries)
        for wave in slices(len(parts), _WAVE):
            for found, increments, opening, targets in resources.map(prepare, parts[wave]):
                if len(self) < most:
                    found[opening] = self.determinants.add(targets)
                    if (missing := len(self) - self._values.shape[1]) > 0:
                        self._values = np.pad(self._values, ((0, 0), (0, missing + len(self) // 2)))
                _accumulate(self._values, found, increments)

    def _terms(self, entries: Array) -> tuple[Terms, Array]:
        """The terms of `entries`, with the entries of their targets or −1."""
        terms = connected(self._tables, self.determinants.rows[entries])
        return terms, self.determinants.find(terms.target)

    def _parts(self, entries: Array) -> list[slice]:
        each = terms_each(self._tables, self.determinants.rows.shape[1])
        return slices(len(entries), _TERMS_AT_ONCE // each)


@kernel
def _accumulate(values: Array, found: Array, increments: Array) -> None:
    for term in range(len(found)):
        if found[term] >= 0:
            values[1, found[term]] += increments[0, term]
            values[2, found[term]] += increments[1, term]


def terms_each(tables: PairTables, electrons: int) -> int:
    """The most terms that one determinant has: 3^(dN) at order 1."""
    return int(tables.neighbours.shape[1] ** electrons)


def bytes_per_entry(tables: PairTables, electrons: int) -> int:
    """With room to grow the arrays and to write them to a file."""
    return RowSet.bytes_per_row(electrons) + 10 * tables.energy.itemsize


def most_entries(tables: PairTables, electrons: int, array_bytes: int) -> int:
    number = tables.energy.itemsize
    work = (2 * _WAVE + 2) * max(terms_each(tables, electrons), _TERMS_AT_ONCE)
    spare = array_bytes - work * (4 * electrons + 16 + number)
    return spare // bytes_per_entry(tables, electrons)
