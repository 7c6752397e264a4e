"""Sectors of fixed spin and symmetry, which H does not mix, and their coefficients on a set.

A representative carries `amplitudes[spin function, partner]`. Where a permutation or an operation
leaves it unchanged, only some amplitudes are allowed. A *vector* holds just the allowed ones,
scaled so that its dot product is the sum over all the determinants of the orbits.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wignerci.arrays import Array
from wignerci.fem.symmetry import PointGroup
from wignerci.manybody.spin import SpinBasis, total_spin_basis
from wignerci.runtime.compilation import kernel
from wignerci.selected.configurations import Configurations, unpack_places
from wignerci.selected.rowset import RowSet

# The bits of a packed permutation do not fit one entry of a RowSet, so they are cut in two.
_HALF_BITS = 30


@dataclass(frozen=True, eq=False)
class Sector:
    """`irrep` (order, partners, partners) says how the state turns under the point group."""

    spin: float
    spins: SpinBasis
    irrep: Array

    @property
    def partners(self) -> int:
        return self.irrep.shape[1]

    @property
    def width(self) -> int:
        return self.spins.size * self.partners


def all_sectors(electrons: int, spins: list[float], group: PointGroup) -> list[Sector]:
    irreps = group.irreps()
    return [Sector(s, total_spin_basis(electrons, s, s), irrep) for s in spins for irrep in irreps]


class Layout(NamedTuple):
    """Row r owns the entries start[r] to start[r + 1] − 1 of a vector.

    They are coefficients of the first columns of bases[kind[r]], or of the plain amplitudes where
    kind[r] is 0. `scale` is the square root of the stabiliser's order.
    """

    start: Array
    kind: Array
    bases: Array
    scale: Array

    @property
    def dimension(self) -> int:
        return int(self.start[-1])


class Layouts:
    """Sorts the rows of a set by what leaves them unchanged, once for all sectors."""

    def __init__(self, configurations: Configurations) -> None:
        rows, fixing = configurations.rows, configurations.fixing[:, 1:]
        paired = (rows[:, 1:] == rows[:, :-1]) @ 2 ** np.arange(configurations.electrons - 1)
        keys = np.column_stack([paired, fixing >> _HALF_BITS, fixing & 2**_HALF_BITS - 1])
        special = np.flatnonzero(configurations.stabiliser_orders > 1)
        self._kind = np.zeros(len(rows), dtype=np.int32)
        self._kind[special] = 1 + RowSet(keys[special]).find(keys[special])
        examples = special[np.unique(self._kind[special], return_index=True)[1]]
        self._stabilisers = [
            (int(paired[row]), tuple(configurations.fixing[row].tolist())) for row in examples
        ]
        self._scale = np.sqrt(configurations.stabiliser_orders)

    def of(self, sector: Sector) -> Layout:
        allowed = [_allowed_amplitudes(sector, *stabiliser) for stabiliser in self._stabilisers]
        bases = np.zeros((len(allowed) + 1, sector.width, sector.width), dtype=sector.irrep.dtype)
        for basis, columns in zip(bases[1:], allowed, strict=True):
            basis[:, : columns.shape[1]] = columns
        ranks = np.array([sector.width, *(columns.shape[1] for columns in allowed)])
        start = np.concatenate([[0], np.cumsum(ranks[self._kind])])
        return Layout(start, self._kind, bases, self._scale)


@lru_cache(maxsize=4096)
def _allowed_amplitudes(sector: Sector, paired: int, fixing: tuple[int, ...]) -> Array:
    """(width, rank): an orthonormal basis of the amplitudes that a stabiliser leaves unchanged."""
    spins = sector.spins
    projector = np.mean(
        [
            np.kron(spins.reordering(unpack_places(np.array(code), spins.electrons)), matrix)
            for code, matrix in zip(fixing, sector.irrep, strict=True)
            if code >= 0
        ],
        axis=0,
    )
    for k in range(spins.electrons - 1):
        if paired >> k & 1:
            singlet = (np.eye(spins.size) - spins.swap(k, k + 1)) / 2
            projector = projector @ np.kron(singlet, np.eye(sector.partners))
    weights, vectors = np.linalg.eigh(projector)
    return vectors[:, weights > 0.5]


@kernel
def unpack(layout: Layout, first: int, vectors: Array, amplitudes: Array) -> None:
    """Fill `amplitudes` (rows, width, count), for the rows from `first` on, from `vectors`."""
    for local in range(len(amplitudes)):
        row = first + local
        start, kind, scale = layout.start[row], layout.kind[row], layout.scale[row]
        for m in range(amplitudes.shape[1]):
            for v in range(len(vectors)):
                if kind == 0:
                    amplitudes[local, m, v] = vectors[v, start + m]
                    continue
                amplitudes[local, m, v] = 0
                for n in range(layout.start[row + 1] - start):
                    amplitudes[local, m, v] += (
                        scale * layout.bases[kind, m, n] * vectors[v, start + n]
                    )


@kernel
def pack(layout: Layout, first: int, amplitudes: Array, vectors: Array) -> None:
    """The inverse of `unpack`. It drops any part of the amplitudes that is not allowed."""
    for local in range(len(amplitudes)):
        row = first + local
        start, kind, scale = layout.start[row], layout.kind[row], layout.scale[row]
        for n in range(layout.start[row + 1] - start):
            for v in range(len(vectors)):
                if kind == 0:
                    vectors[v, start + n] = amplitudes[local, n, v]
                    continue
                vectors[v, start + n] = 0
                for m in range(amplitudes.shape[1]):
                    weight = layout.bases[kind, m, n].conjugate() / scale
                    vectors[v, start + n] += weight * amplitudes[local, m, v]
