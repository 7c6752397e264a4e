"""The amplitudes of a state, regrouped by strings of N − 2 electrons and the pair that is left.

    Ψ[pq, K, m] = the amplitude m of the unsorted tuple (K, p, q), for sorted K and p ≤ q.

The spin functions m are chosen so that the last two electrons form a singlet in the first few and a
triplet in the rest. A two-electron operator is then one matrix product on pq for each kind.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from wignerci.manybody.spin import total_spin_basis
from wignerci.methods.orbital.ci.space import Space, sorted_tuples
from wignerci.methods.orbital.pairs import OrbitalPairs
from wignerci.runtime import lanes
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel
from wignerci.runtime.resources import slices

# A batch of strings gives the matrix products this many columns: enough to run at full speed.
_COLUMNS_IN_BATCH = 800


class Batch(NamedTuple):
    """Strings of one irrep, and the pairs of block number `block` that complete them."""

    strings: Array
    first: Array
    second: Array
    block: int


class Links(NamedTuple):
    """For each pair and string of a batch, the tuple (K, p, q) in the `Space`.

    row: that of the sorted tuple, or −1 if the space has none.
    insertion: a·(N − 1) + b, when p goes in before entry a of K and q before entry b.
    ways: how many pairs of its electrons could be p and q.
    """

    row: Array
    insertion: Array
    ways: Array


class Recoupling(NamedTuple):
    """For each insertion in turn, the matrix that gives Ψ from a sorted tuple's amplitudes.

    Rows are padded to whole `Lanes`. `singlets` and `triplets` matter only by their lengths, which
    are known when a kernel is compiled, so that the loops over amplitudes unroll.
    """

    to_pairs: Array
    from_pairs: Array
    singlets: tuple[int, ...]
    triplets: tuple[int, ...]


class Strings:
    def __init__(self, space: Space, pairs: OrbitalPairs) -> None:
        self._ranks, self._row_of_rank = space.ranks, space.row_of_rank
        self._spins = _recoupling(space.electrons, space.spin, pairs.dtype)
        self.width = space.spins.size
        self.batches = list(self._batches(space, pairs))

    def links(self, batch: Batch) -> Links:
        size = len(batch.first) * len(batch.strings)
        links = Links(*(np.empty(size, kind) for kind in (np.int32, np.uint8, np.uint8)))
        _link(self._ranks, self._row_of_rank, batch, links)
        return links

    def gather(self, batch: Batch, links: Links, amplitudes: Array) -> list[Array]:
        """Ψ from `amplitudes` (rows, width): its singlet and triplet part, each (pairs, K·m)."""
        parts = [
            np.empty((len(batch.first), len(batch.strings) * len(kind)), amplitudes.dtype)
            for kind in (self._spins.singlets, self._spins.triplets)
        ]
        _gather(links, self._spins, amplitudes.ravel(), parts[0], parts[1])
        return parts

    def scatter(self, links: Links, parts: list[Array], amplitudes: Array) -> None:
        """Add Ψ to `amplitudes`, once for each pair of electrons that could be p and q."""
        _scatter(links, self._spins, parts[0].ravel(), parts[1].ravel(), amplitudes)

    def _batches(self, space: Space, pairs: OrbitalPairs) -> Iterator[Batch]:
        for irrep, block in enumerate(pairs.placements):
            strings = sorted_tuples(
                space.irreps, space.electrons - 2, space.irrep ^ irrep, space.max_doubles
            )
            for part in slices(
                len(strings) if len(block.first) else 0, _COLUMNS_IN_BATCH // self.width
            ):
                yield Batch(strings[part], block.first, block.second, irrep)


@cache
def _recoupling(electrons: int, spin: float, dtype: np.dtype) -> Recoupling:
    spins, last = total_spin_basis(electrons, spin, spin), electrons - 1
    parities, by_parity = np.linalg.eigh(spins.swap(last - 1, last))
    matrices = np.zeros((last**2, spins.size, spins.size), dtype)
    for a in range(last):
        for b in range(a, last):
            places = [*range(a), last - 1, *range(a, b), last, *range(b, last - 1)]
            matrices[a * last + b] = spins.reordering(np.array(places)).T @ by_parity
    singlets = int(np.sum(parities < 0))
    forth, back = (lanes.padded(m.reshape(-1, spins.size)) for m in (matrices, matrices.mT))
    return Recoupling(forth, back, (0,) * singlets, (0,) * (spins.size - singlets))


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
def _link(ranks: Array, row_of_rank: Array, batch: Batch, links: Links) -> None:
    """Strings run fastest, since neighbouring strings lead to neighbouring rows."""
    count, places = len(batch.strings), batch.strings.shape[1] + 1
    table = np.empty((len(ranks), 4, count), dtype=np.uint32)
    for string in range(count):
        _insertions(ranks, batch.strings[string], table[:, :, string])
    for pair in range(len(batch.first)):
        p, q = np.uint32(batch.first[pair]), np.uint32(batch.second[pair])
        for string in range(count):
            at = np.uint64(pair * count + string)
            links.row[at] = row_of_rank[table[p, 0, string] + table[q, 1, string]]
            links.insertion[at] = table[p, 2, string] * places + table[q, 2, string]
            links.ways[at] = table[p, 3, string] * table[q, 3, string] if p != q else 1


@inline
def _add_rows(
    total: Array, factors: Array, at: int, count: int, rows: Array, row: int, m: int
) -> Array:
    """`total` + factors[at : at + count] · rows[row : row + count], on the lanes from `m` on."""
    for n in range(count):
        entries = lanes.load(rows, (row + n) * rows.shape[1] + m, 0, lanes.lane_count(rows))
        total += factors[np.uint64(at + n)] * entries
    return total


@kernel
def _gather(
    links: Links, spins: Recoupling, amplitudes: Array, singlet: Array, triplet: Array
) -> None:
    singlets, triplets = len(spins.singlets), len(spins.triplets)
    width = singlets + triplets
    for at in range(len(links.row)):
        row, first = links.row[at], links.insertion[at] * width
        for m in range(0, width, lanes.lane_count(amplitudes)):
            total = lanes.zeros()
            if row >= 0:
                total = _add_rows(total, amplitudes, row * width, width, spins.to_pairs, first, m)
            lanes.store(singlet, at * singlets + m, 0, singlets - m, total)
            lanes.store(triplet, at * triplets + m - singlets, singlets - m, width - m, total)


@kernel
def _scatter(
    links: Links, spins: Recoupling, singlet: Array, triplet: Array, amplitudes: Array
) -> None:
    singlets, triplets, back = len(spins.singlets), len(spins.triplets), spins.from_pairs
    width, sums = singlets + triplets, np.empty(back.shape[1], amplitudes.dtype)
    for at in range(len(links.row)):
        row, first = links.row[at], links.insertion[at] * width
        for m in range(0, width if row >= 0 else 0, lanes.lane_count(amplitudes)):
            total = _add_rows(lanes.zeros(), singlet, at * singlets, singlets, back, first, m)
            total = _add_rows(total, triplet, at * triplets, triplets, back, first + singlets, m)
            lanes.store(sums, m, 0, lanes.lane_count(sums), float(links.ways[at]) * total)
        # One by one: a vector load would wait for the vector store to the row before.
        for n in range(width if row >= 0 else 0):
            amplitudes[np.uint32(row), n] += sums[n]
