"""Vectors of the allowed amplitudes of many configurations.

Where a permutation or a symmetry leaves a configuration unchanged, only some of its amplitudes are
allowed. A *vector* holds just those, scaled so that its dot product is the sum over determinants.
"""

from typing import NamedTuple

import numpy as np

from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel
from wignerci.runtime.resources import Resources, slices

_AMPLITUDES_AT_ONCE = 2**17


class Layout(NamedTuple):
    """Row r owns the entries start[r] to start[r + 1] − 1 of a vector.

    They are coefficients of the first columns of bases[kind[r]], or of the plain amplitudes where
    kind[r] is 0. `scale` is, for each kind, the square root of the order of its stabiliser.
    """

    start: Array
    kind: Array
    bases: Array
    scale: Array

    @property
    def dimension(self) -> int:
        return int(self.start[-1])

    def spread(self, values: Array) -> Array:
        """One value for each row, repeated for each of its entries."""
        return np.repeat(values, np.diff(self.start))


def make_layout(kind: Array, projectors: Array, orders: Array) -> Layout:
    """`projectors` (kinds, width, width) keep the allowed amplitudes. Kind 0 must allow all."""
    bases, ranks = _ranges(projectors)
    start = np.concatenate([[0], np.cumsum(ranks[kind])])
    return Layout(start, kind.astype(np.int32), bases, np.sqrt(orders))


def _ranges(projectors: Array) -> tuple[Array, Array]:
    """An orthonormal basis for each, by Gram–Schmidt on its columns in order, and their sizes.

    Result files hold vectors, so these must be the same on any machine. Eigenvectors are not.
    """
    count, width, _ = projectors.shape
    bases, ranks = np.zeros(projectors.shape, projectors.dtype), np.zeros(count, dtype=np.int64)
    for k in range(width):
        rest = projectors[:, :, k] - (bases @ bases[:, k, :, None].conj())[:, :, 0]
        # All the columns that are passed over hold less than one direction together. The weights
        # are algebraic numbers, so none lies on this threshold.
        new = np.flatnonzero(rest[:, k].real > 1 / (np.pi * width))
        bases[new, :, ranks[new]] = rest[new] / np.sqrt(rest[new, k, None].real)
        ranks[new] += 1
    return bases, ranks


def to_amplitudes(layout: Layout, vectors: Array, resources: Resources) -> Array:
    """(rows, width, count), from `vectors` (count, dimension)."""
    amplitudes = np.empty((len(layout.kind), layout.bases.shape[1], len(vectors)), vectors.dtype)
    parts = slices(len(amplitudes), _AMPLITUDES_AT_ONCE // max(amplitudes[:1].size, 1))
    resources.map(lambda part: _unpack(layout, part.start, vectors, amplitudes[part]), parts)
    return amplitudes


def to_vectors(layout: Layout, amplitudes: Array) -> Array:
    vectors = np.empty((amplitudes.shape[2], layout.dimension), amplitudes.dtype)
    pack(layout, 0, np.ascontiguousarray(amplitudes), vectors)
    return vectors


@kernel
def _unpack(layout: Layout, first: int, vectors: Array, amplitudes: Array) -> None:
    """Fill `amplitudes` (rows, width, count), for the rows from `first` on, from `vectors`."""
    for v in range(len(vectors)):
        for local in range(len(amplitudes)):
            start, entries, kind = _entries(layout, first + local)
            if kind == 0:
                for m in range(entries):
                    amplitudes[local, m, v] = vectors[v, start + m]
                continue
            for m in range(amplitudes.shape[1]):
                total = amplitudes.dtype.type(0)
                for n in range(entries):
                    total += layout.bases[kind, m, n] * vectors[v, start + n]
                amplitudes[local, m, v] = layout.scale[kind] * total


@kernel
def pack(layout: Layout, first: int, amplitudes: Array, vectors: Array) -> None:
    """Write the rows from `first` on into `vectors`, dropping any part that is not allowed."""
    for v in range(len(vectors)):
        for local in range(len(amplitudes)):
            start, entries, kind = _entries(layout, first + local)
            if kind == 0:
                for n in range(entries):
                    vectors[v, start + n] = amplitudes[local, n, v]
                continue
            shrink = 1 / layout.scale[kind]
            for n in range(entries):
                total = amplitudes.dtype.type(0)
                for m in range(amplitudes.shape[1]):
                    total += layout.bases[kind, m, n].conjugate() * amplitudes[local, m, v]
                vectors[v, start + n] = shrink * total


@inline
def _entries(layout: Layout, row: int) -> tuple[np.uint64, np.uint64, np.uint32]:
    """A row's first entry, its count and its kind: unsigned, which spares the checks of signs."""
    start, stop = layout.start[np.uint64(row)], layout.start[np.uint64(row + 1)]
    return np.uint64(start), np.uint64(stop - start), np.uint32(layout.kind[np.uint64(row)])
