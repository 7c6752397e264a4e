"""Quantities with four orbital indices, stored as matrices between pairs of orbitals."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from wignerci.runtime.arrays import Array

Indices = tuple[Array, Array, Array, Array]


class PairBlock(NamedTuple):
    """Pairs of orbitals whose product has one irrep."""

    first: Array
    second: Array
    entries: slice

    def matrix(self, packed: Array) -> Array:
        """This block of a packed array, as a view."""
        return packed[self.entries].reshape(len(self.first), len(self.first))

    def rising(self) -> "PairBlock":
        """Those with `first` ≤ `second`: the places of two electrons."""
        keep = self.first <= self.second
        return PairBlock(self.first[keep], self.second[keep], self.entries)

    def scattering(self) -> tuple[Indices, Indices]:
        """The indices of ⟨pq|w|rs⟩ = (pr|qs) and of ⟨pq|w|sr⟩, for pq and rs in this block."""
        p, q, r, s = self.first[:, None], self.second[:, None], self.first, self.second
        return (p, r, q, s), (p, s, q, r)


class OrbitalPairs:
    """(ij|kl) is the interaction of φᵢ*φⱼ with φₖ*φₗ, and is zero unless their irreps agree.

    A *packed* array holds one real square matrix for each irrep, between the real functions
    fᵢⱼ = Re(`phase`·φᵢ*φⱼ). Real orbitals need only i ≤ j. Complex ones take both orders and the
    phase 1 − i, and then φᵢ*φⱼ = ½(1 + i)fᵢⱼ + ½(1 − i)fⱼᵢ.
    """

    def __init__(self, irreps: Array, count: int, dtype: np.dtype | type = float) -> None:
        """`irreps` labels the orbitals, from 0 to `count` − 1."""
        self.irreps, self.dtype = irreps, np.dtype(dtype)
        self.phase = 1 - 1j if self.dtype.kind == "c" else 1.0
        self.row = np.zeros((len(irreps), len(irreps)), dtype=np.int64)
        self.column = np.zeros_like(self.row)
        self.blocks: list[PairBlock] = []
        self.size = 0
        first, second = np.indices(self.row.shape).reshape(2, -1)
        for irrep in range(count):
            members = irreps[first] ^ irreps[second] == irrep
            members &= (first <= second) | (self.dtype.kind == "c")
            i, j = first[members], second[members]
            for order in ((j, i), (i, j)):
                self.column[order] = np.arange(len(i))
                self.row[order] = self.size + len(i) * np.arange(len(i))
            self.blocks.append(PairBlock(i, j, slice(self.size, self.size + len(i) ** 2)))
            self.size += len(i) ** 2

    @cached_property
    def placements(self) -> list[PairBlock]:
        return [block.rising() for block in self.blocks]

    def read(self, packed: Array, indices: Indices) -> Array:
        """(ij|kl), from the packed integrals. It means nothing where the irreps disagree."""
        terms = self._terms(*indices)
        return reduce(np.add, (weight * packed.take(at, mode="clip") for weight, at in terms))

    def add(self, packed: Array, indices: Indices, weights: Array) -> None:
        """The transpose of `read`: `packed`·integrals gains Re Σ `weights`·(ij|kl)."""
        for weight, places in self._terms(*indices):
            np.add.at(packed, places.ravel(), np.real(weight * weights).ravel())

    def _terms(self, i: Array, j: Array, k: Array, m: Array) -> list[tuple[complex, Array]]:
        row, column = self.row[i, j], self.column[k, m]
        if self.dtype.kind != "c":
            return [(1.0, row + column)]
        back_row, back_column = self.row[j, i], self.column[m, k]
        return [
            (0.5j, row + column),
            (0.5, row + back_column),
            (0.5, back_row + column),
            (-0.5j, back_row + back_column),
        ]


def block_length(orbitals: int, irreps: int, dtype: np.dtype) -> int:
    """About the most pairs that one block has."""
    return (
        orbitals**2 if dtype.kind == "c" else orbitals * (orbitals + 1) // 2
    ) // irreps + orbitals // 2


@dataclass(frozen=True)
class OrbitalIntegrals:
    """The matrix of h, and the two-body integrals packed by `pairs`."""

    pairs: OrbitalPairs
    one_body: Array
    two_body: Array

    def read(self, indices: Indices) -> Array:
        return self.pairs.read(self.two_body, indices)


@dataclass(frozen=True)
class DensityMatrices:
    """The weights of `OrbitalIntegrals` in a state's energy: E = tr (up + down)h + pair·two_body.

    So `pair` is packed too, and each entry sums all the index orders that share it.
    """

    up: Array
    down: Array
    pair: Array

    @property
    def one_body(self) -> Array:
        return self.up + self.down


def average(densities: list[DensityMatrices]) -> DensityMatrices:
    up, down, pair = (
        np.mean([getattr(d, name) for d in densities], axis=0) for name in ("up", "down", "pair")
    )
    return DensityMatrices(up, down, pair)
