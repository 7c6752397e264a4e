"""Contractions of blocks, which are many and small.

An operator block is an array [bra, channel, ket], so that it is a matrix whichever of its outer
legs is contracted, and all the channels of one kind go through a single product.
"""

from typing import NamedTuple

import numpy as np

from wignerci.methods.dmrg.mpo.link import Terms
from wignerci.methods.dmrg.su2.site import CHARGES, KINDS, OPERATORS, STEPS
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel

# Where a block begins in a flat array, and the steps between its channels and between its rows.
Strides = tuple[int, int, int]


class Blocks(NamedTuple):
    """The reduced elements of every channel of a cut.

    sectors: as `Space.table`. counts: the channels of each kind.
    starts: [kind, bra, ket], where each block begins in `data`; −1 if there is none.
    """

    sectors: Array
    counts: Array
    starts: Array
    data: Array


class Packing(NamedTuple):
    """Matrices (rows, columns) end to end, for each sector of the rows.

    others: the sector's index among the columns' sectors, or −1 if it has no matrix.
    """

    others: Array
    starts: Array
    columns: Array


@kernel
def zero_blocks(sectors: Array, counts: Array) -> Blocks:
    starts, size = np.full((len(KINDS), len(sectors), len(sectors)), -1), 0
    for kind in range(len(KINDS)):
        for bra in range(len(sectors)):
            for ket in range(len(sectors)):
                spins = sectors[bra, 1], sectors[ket, 1]
                is_coupled = abs(spins[0] - spins[1]) <= KINDS[kind, 1] <= spins[0] + spins[1]
                if (
                    counts[kind]
                    and is_coupled
                    and sectors[bra, 0] - sectors[ket, 0] == KINDS[kind, 0]
                ):
                    starts[kind, bra, ket] = size
                    size += sectors[bra, 2] * counts[kind] * sectors[ket, 2]
    return Blocks(sectors, counts, starts, np.zeros(size))


@kernel
def enlarge(
    old: Blocks, terms: Terms, moves: Array, direction: int, factors: Array, new: Blocks
) -> None:
    """Add a site: new[b] = Σ value·[old[a] ⊗ o]. `factors` is from `site.transitions`."""
    largest = old.sectors[:, 2].max() ** 2
    source, mixed = np.empty(largest * old.counts.max()), np.empty(largest * new.counts.max())
    for kind, bra, ket in np.argwhere(old.starts >= 0):
        rows, columns, count = old.sectors[bra, 2], old.sectors[ket, 2], old.counts[kind]
        by_channel = (0, rows * columns, columns)
        source[: count * rows * columns] = 0
        block = (old.starts[kind, bra, ket], columns, count * columns)
        _add(source, by_channel, old.data, block, (count, rows, columns), 1.0)
        for o, after in np.ndindex(OPERATORS, len(KINDS)):
            group, channels = (kind * OPERATORS + o) * len(KINDS) + after, int(new.counts[after])
            if terms.starts[group] == terms.starts[group + 1]:
                continue
            _mix(source, rows * columns, terms, group, mixed[: rows * columns * channels])
            for bra_step, ket_step in np.ndindex(len(STEPS), len(STEPS)):
                to_bra, to_ket = moves[bra, bra_step, 0], moves[ket, ket_step, 0]
                if to_bra < 0 or to_ket < 0 or new.starts[after, to_bra, to_ket] < 0:
                    continue
                if direction > 0:
                    left, sectors, i, j, right = kind, old.sectors, bra, ket, after
                else:
                    left, sectors, i, j, right = after, new.sectors, to_bra, to_ket, kind
                spin, excess = sectors[j, 1], sectors[i, 1] - sectors[j, 1] + 2
                factor = factors[
                    spin, excess, KINDS[left, 1], o, KINDS[right, 1], bra_step, ket_step
                ]
                factor *= 1 - 2 * (CHARGES[o] * sectors[j, 0] % 2)
                if factor:
                    width = new.sectors[to_ket, 2]
                    place = moves[bra, bra_step, 1] * channels * width + moves[ket, ket_step, 1]
                    start = new.starts[after, to_bra, to_ket] + place
                    target = (int(start), width, channels * width)
                    _add(new.data, target, mixed, by_channel, (channels, rows, columns), factor)


@kernel
def _mix(source: Array, size: int, terms: Terms, group: int, mixed: Array) -> None:
    mixed[:] = 0
    for entry in range(terms.starts[group], terms.starts[group + 1]):
        to, of = np.uint64(terms.far[entry] * size), np.uint64(terms.near[entry] * size)
        value = terms.values[entry]
        for k in range(np.uint64(size)):
            mixed[to + k] += value * source[of + k]


@inline
def _add(
    to: Array, target: Strides, of: Array, source: Strides, shape: Strides, factor: float
) -> None:
    """to += factor·of, over [channel, row, column]. Unsigned indices let the loop vectorise."""
    for channel in range(shape[0]):
        for row in range(shape[1]):
            i = np.uint64(target[0] + channel * target[1] + row * target[2])
            j = np.uint64(source[0] + channel * source[1] + row * source[2])
            for k in range(np.uint64(shape[2])):
                to[i + k] += factor * of[j + k]


@kernel
def matrix_at(data: Array, start: int, rows: int, columns: int) -> Array:
    return data[start : start + rows * columns].reshape(rows, columns)


@kernel
def _times_ket(
    near: Blocks, kind: int, bra: int, ket: int, packing: Packing, packed: Array, scratch: Array
) -> Array:
    """[bra, (channel, column)]: one block, times the matrix of its ket."""
    rows, inner, columns = near.sectors[bra, 2], near.sectors[ket, 2], packing.columns[ket]
    count = near.counts[kind]
    np.dot(
        matrix_at(near.data, near.starts[kind, bra, ket], rows * count, inner),
        matrix_at(packed, packing.starts[ket], inner, columns),
        matrix_at(scratch, 0, rows * count, columns),
    )
    return matrix_at(scratch, 0, rows, count * columns)


@kernel
def _scratch(near: Blocks, packing: Packing) -> Array:
    return np.empty(near.sectors[:, 2].max() * near.counts.max() * packing.columns.max())


@kernel
def renormalise(near: Blocks, packing: Packing, basis: Array, new: Blocks) -> None:
    """new = basisᵀ·near·basis."""
    scratch = _scratch(near, packing)
    for kind, bra, ket in np.argwhere(near.starts >= 0):
        if packing.others[bra] >= 0 and packing.others[ket] >= 0:
            half = _times_ket(near, kind, bra, ket, packing, basis, scratch)
            start = new.starts[kind, packing.others[bra], packing.others[ket]]
            left = matrix_at(basis, packing.starts[bra], len(half), packing.columns[bra])
            np.dot(left.T, half, matrix_at(new.data, start, left.shape[1], half.shape[1]))


@kernel
def apply(
    near: Blocks, far: Blocks, packing: Packing, bras: Array, vectors: Array, products: Array
) -> None:
    """products = Σ near[b]·vectors·far[b]ᵀ, in the sectors `bras`."""
    scratch, term = _scratch(near, packing), _scratch(near, packing)
    for bra in bras:
        rows, columns = near.sectors[bra, 2], packing.columns[bra]
        products[:, packing.starts[bra] : packing.starts[bra] + rows * columns] = 0
        for kind, ket in np.argwhere(near.starts[:, bra] >= 0):
            if packing.others[ket] < 0:
                continue
            start = far.starts[kind, packing.others[bra], packing.others[ket]]
            right = matrix_at(far.data, start, columns, near.counts[kind] * packing.columns[ket])
            for root in range(len(vectors)):
                half = _times_ket(near, kind, bra, ket, packing, vectors[root], scratch)
                np.dot(half, right.T, matrix_at(term, 0, rows, columns))
                total = products[root, packing.starts[bra] :]
                for k in range(rows * columns):
                    total[k] += term[k]


@kernel
def channel_rows(blocks: Blocks, kind: int) -> Array:
    """(channels, elements): those of one kind, each with all its blocks in a row."""
    sizes, count = blocks.sectors[:, 2], blocks.counts[kind]
    places = np.argwhere(blocks.starts[kind] >= 0)
    length, start = np.sum(sizes[places[:, 0]] * sizes[places[:, 1]]), 0
    found = np.zeros(count * length)
    for bra, ket in places:
        source = (blocks.starts[kind, bra, ket], sizes[ket], count * sizes[ket])
        shape = (count, sizes[bra], sizes[ket])
        _add(found, (start, length, sizes[ket]), blocks.data, source, shape, 1.0)
        start += sizes[bra] * sizes[ket]
    return found.reshape(count, length)


@kernel
def spread(near: Blocks, packing: Packing, vector: Array, bra: int, scales: Array) -> Array:
    """Σ scales[b]²·(near[b]·vector)(near[b]·vector)ᵀ, in one sector."""
    scratch, rows = _scratch(near, packing), near.sectors[bra, 2]
    density = np.zeros((rows, rows))
    for kind, ket in np.argwhere(near.starts[:, bra] >= 0):
        if packing.others[ket] >= 0:
            half = _times_ket(near, kind, bra, ket, packing, vector, scratch)
            columns = packing.columns[ket]
            for i in range(rows):
                for b in range(near.counts[kind]):
                    for j in range(np.uint64(b * columns), np.uint64((b + 1) * columns)):
                        half[i, j] *= scales[kind, b]
            density += np.dot(half, half.T)
    return density
