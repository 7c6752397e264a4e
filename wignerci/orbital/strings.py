"""The amplitudes of a state, regrouped by strings of N − 2 electrons and the pair that is left.

    Ψ[m, K, pq] = the amplitude m of the unsorted tuple (K, p, q), for sorted K and p ≤ q.

The spin functions m are chosen so that the last two electrons form a singlet in the first few and a
triplet in the rest. A two-electron operator is then one matrix product on pq for each kind.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from wignerci.arrays import Array
from wignerci.manybody.spin import total_spin_basis
from wignerci.orbital.pairs import OrbitalPairs
from wignerci.orbital.space import Space, sorted_tuples
from wignerci.runtime.compilation import inline, kernel
from wignerci.runtime.resources import slices

# A batch of strings gives the matrix products this many rows: enough to run at full speed.
_ROWS_IN_BATCH = 320


class Lookup(NamedTuple):
    """How to find the tuple (K, p, q) in a `Space`.

    recoupling[a, b] gives Ψ from the amplitudes of the sorted tuple, when p goes in before entry a
    of K and q before entry b. `spins` is as long as a vector of amplitudes: its length is known
    when a kernel is compiled, so the loops over amplitudes unroll.
    """

    ranks: Array
    row_of_rank: Array
    recoupling: Array
    spins: tuple[int, ...]


class Batch(NamedTuple):
    """Strings of one irrep, and the pairs of block number `block` that complete them."""

    strings: Array
    first: Array
    second: Array
    block: int


class Strings:
    def __init__(self, space: Space, pairs: OrbitalPairs) -> None:
        self.singlets, recoupling = _recoupling(space.electrons, space.spin)
        self.width = space.spins.size
        self.lookup = Lookup(space.ranks, space.row_of_rank, recoupling, (0,) * self.width)
        self.batches = list(self._batches(space, pairs))

    def gather(self, batch: Batch, amplitudes: Array) -> Array:
        """Ψ (width, strings, pairs), from `amplitudes` (rows, width)."""
        values = np.empty((self.width, len(batch.strings), len(batch.first)), amplitudes.dtype)
        _gather(self.lookup, batch, amplitudes, values)
        return values

    def by_pair_spin(self, values: Array) -> tuple[Array, Array]:
        """The singlet and the triplet part of Ψ, as views with one column for each pair."""
        rows = values.reshape(-1, values.shape[2])
        return rows[: self.singlets * values.shape[1]], rows[self.singlets * values.shape[1] :]

    def scatter(self, batch: Batch, values: Array, amplitudes: Array) -> None:
        """Add `values` to `amplitudes`, once for each pair of electrons that could be p and q."""
        _scatter(self.lookup, batch, values, amplitudes)

    def _batches(self, space: Space, pairs: OrbitalPairs) -> Iterator[Batch]:
        for irrep, block in enumerate(pairs.blocks):
            strings = sorted_tuples(
                space.irreps, space.electrons - 2, space.irrep ^ irrep, space.max_doubles
            )
            for part in slices(
                len(strings) if len(block.first) else 0, _ROWS_IN_BATCH // self.width
            ):
                yield Batch(strings[part], block.first, block.second, irrep)


@cache
def _recoupling(electrons: int, spin: float) -> tuple[int, Array]:
    spins, last = total_spin_basis(electrons, spin, spin), electrons - 1
    parities, by_parity = np.linalg.eigh(spins.swap(last - 1, last))
    matrices = np.zeros((last, last, spins.size, spins.size))
    for a in range(last):
        for b in range(a, last):
            places = [*range(a), last - 1, *range(a, b), last, *range(b, last - 1)]
            matrices[a, b] = by_parity.T @ spins.reordering(np.array(places))
    return int(np.sum(parities < 0)), matrices


@inline
def _insertions(ranks: Array, string: Array, table: Array) -> None:
    """For each orbital: its share of the rank as p and as q, its place, and its occupation."""
    as_first = as_second = position = 0
    for k in range(len(string)):
        as_first += ranks[string[k], k + 1]
        as_second += ranks[string[k], k + 2] - ranks[string[k], k + 1]
    for orbital in range(len(table)):
        occupation = 1
        while position < len(string) and string[position] == orbital:
            as_first += ranks[orbital, position] - ranks[orbital, position + 1]
            as_second += ranks[orbital, position + 1] - ranks[orbital, position + 2]
            position += 1
            occupation += 1
        table[orbital, 0] = as_first + ranks[orbital, position]
        table[orbital, 1] = as_second + ranks[orbital, position + 1]
        table[orbital, 2], table[orbital, 3] = position, occupation


@kernel
def _gather(lookup: Lookup, batch: Batch, amplitudes: Array, values: Array) -> None:
    table = np.empty((len(lookup.ranks), 4), dtype=np.uint32)
    for string in range(len(batch.strings)):
        _insertions(lookup.ranks, batch.strings[string], table)
        for pair in range(len(batch.first)):
            p, q = np.uint32(batch.first[pair]), np.uint32(batch.second[pair])
            row, a, b = lookup.row_of_rank[table[p, 0] + table[q, 1]], table[p, 2], table[q, 2]
            for m in range(len(lookup.spins)):
                total = amplitudes.dtype.type(0)
                if row >= 0:
                    for n in range(len(lookup.spins)):
                        total += lookup.recoupling[a, b, m, n] * amplitudes[np.uint32(row), n]
                values[m, string, pair] = total


@kernel
def _scatter(lookup: Lookup, batch: Batch, values: Array, amplitudes: Array) -> None:
    table = np.empty((len(lookup.ranks), 4), dtype=np.uint32)
    for string in range(len(batch.strings)):
        _insertions(lookup.ranks, batch.strings[string], table)
        for pair in range(len(batch.first)):
            p, q = np.uint32(batch.first[pair]), np.uint32(batch.second[pair])
            row, a, b = lookup.row_of_rank[table[p, 0] + table[q, 1]], table[p, 2], table[q, 2]
            if row < 0:
                continue
            ways = float(table[p, 3] * table[q, 3]) if p != q else 1.0
            for n in range(len(lookup.spins)):
                total = amplitudes.dtype.type(0)
                for m in range(len(lookup.spins)):
                    total += lookup.recoupling[a, b, m, n] * values[m, string, pair]
                amplitudes[np.uint32(row), n] += ways * total
