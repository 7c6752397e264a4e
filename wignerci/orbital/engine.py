"""Full CI in a given set of orbitals, in one sector of spin and symmetry."""

import math
from dataclasses import dataclass

import numpy as np

from wignerci.arrays import Array
from wignerci.counting import count_levels
from wignerci.manybody.davidson import subspace_size
from wignerci.manybody.spin import total_spin_basis
from wignerci.orbital.density_matrices import density_matrices
from wignerci.orbital.hamiltonian import SpaceOperator
from wignerci.orbital.pairs import DensityMatrices, OrbitalIntegrals, OrbitalPairs
from wignerci.orbital.space import Space
from wignerci.orbital.strings import Strings
from wignerci.runtime.resources import Resources

# Ranks and rows are 32-bit numbers.
_MOST_TUPLES = 2**31 - 1


@dataclass(frozen=True)
class Sector:
    """`irrep` is one of `Mirrors`. A degeneracy of 2 stands for a mirror image of this sector."""

    spin: float
    irrep: int
    degeneracy: int

    def width(self, electrons: int) -> int:
        return total_spin_basis(electrons, self.spin, self.spin).size

    def array(self) -> Array:
        return np.array([self.spin, self.irrep, self.degeneracy])

    @staticmethod
    def restore(array: Array) -> "Sector":
        return Sector(float(array[0]), int(array[1]), int(array[2]))


class Engine:
    """The bookkeeping of one sector, which depends on the orbitals only through their irreps."""

    def __init__(
        self, pairs: OrbitalPairs, electrons: int, sector: Sector, resources: Resources
    ) -> None:
        self.pairs, self._resources = pairs, resources
        self.space = Space(pairs.irreps, electrons, sector.spin, sector.irrep)
        self._strings = Strings(self.space, pairs)

    def operator(self, integrals: OrbitalIntegrals, quantum: float) -> SpaceOperator:
        return SpaceOperator(self.space, self._strings, integrals, quantum, self._resources)

    def density_matrices(self, vector: Array) -> DensityMatrices:
        return density_matrices(self.space, self._strings, self.pairs, vector, self._resources)


def vector_bytes(orbitals: int, electrons: int, spin: float, irreps: int) -> int:
    """Classes are nearly equal in size; the spare 10% covers the largest."""
    return 8 * (count_levels(orbitals, electrons, spin) * 11 // (10 * irreps) + 1)


def search_vectors(roots: int) -> int:
    """How many vectors a Davidson search holds at its peak, with its start and preconditioner."""
    return 2 * subspace_size(roots) + 3 * roots + 3


def engine_bytes(
    orbitals: int, electrons: int, sector: Sector, irreps: int, roots: int, threads: int
) -> float:
    """The peak memory of solving one sector, with its integrals and density matrices."""
    tuples = math.comb(orbitals + electrons - 1, electrons)
    each_row = 2 * electrons + 40 + 8 * sector.width(electrons) * (threads + 1)
    block = (orbitals * (orbitals + 1) // 2 // irreps + orbitals // 2) ** 2
    needed = (
        4 * tuples
        + tuples // irreps * each_row
        + search_vectors(roots) * vector_bytes(orbitals, electrons, sector.spin, irreps)
        + 8 * block * (4 * irreps + 7 * min(threads, irreps) + 3 * threads)
    )
    return float(needed) if tuples <= _MOST_TUPLES else max(float(needed), 2.0**40)
