"""Quantities with four orbital indices, stored as matrices between pairs of orbitals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wignerci.arrays import Array


class PairBlock(NamedTuple):
    """The pairs `first` ≤ `second` whose product has one irrep."""

    first: Array
    second: Array
    entries: slice

    def matrix(self, packed: Array) -> Array:
        """This block of a packed array, as a view."""
        return packed[self.entries].reshape(len(self.first), len(self.first))


class OrbitalPairs:
    """(ij|kl) of real orbitals is symmetric within each pair, and zero unless their irreps agree.

    A *packed* array holds it at row[i, j] + column[k, l]: one square matrix for each irrep.
    """

    def __init__(self, irreps: Array, count: int) -> None:
        """`irreps` labels the orbitals, from 0 to `count` − 1."""
        self.irreps = irreps
        self.row = np.zeros((len(irreps), len(irreps)), dtype=np.int64)
        self.column = np.zeros_like(self.row)
        self.blocks: list[PairBlock] = []
        self.size = 0
        first, second = np.triu_indices(len(irreps))
        for irrep in range(count):
            members = irreps[first] ^ irreps[second] == irrep
            i, j = first[members], second[members]
            self.column[i, j] = self.column[j, i] = np.arange(len(i))
            self.row[i, j] = self.row[j, i] = self.size + len(i) * np.arange(len(i))
            self.blocks.append(PairBlock(i, j, slice(self.size, self.size + len(i) ** 2)))
            self.size += len(i) ** 2

    def index(self, i: Array, j: Array, k: Array, m: Array) -> Array:
        return self.row[i, j] + self.column[k, m]

    def scattering(self, block: PairBlock) -> tuple[Array, Array]:
        """Where ⟨pq|w|rs⟩ = (pr|qs) and ⟨pq|w|sr⟩ are packed, for pq and rs in `block`."""
        p, q, r, s = block.first[:, None], block.second[:, None], block.first, block.second
        return self.index(p, r, q, s), self.index(p, s, q, r)


@dataclass(frozen=True)
class OrbitalIntegrals:
    """The matrix of h, and (ij|kl) packed by `pairs`."""

    pairs: OrbitalPairs
    one_body: Array
    two_body: Array


@dataclass(frozen=True)
class DensityMatrices:
    """The weights of `OrbitalIntegrals` in a state's energy: E = Σ (up + down)·h + pair·(ij|kl).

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
