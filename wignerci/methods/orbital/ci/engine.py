"""Full CI in a given set of orbitals, in one sector of spin and symmetry."""

from dataclasses import dataclass

from wignerci.manybody.spin import total_spin_basis
from wignerci.methods.orbital.ci.density_matrices import density_matrices, spin_products
from wignerci.methods.orbital.ci.hamiltonian import SpaceOperator
from wignerci.methods.orbital.ci.space import Space
from wignerci.methods.orbital.ci.strings import Strings
from wignerci.methods.orbital.pairs import DensityMatrices, OrbitalIntegrals, OrbitalPairs
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources


@dataclass(frozen=True)
class Sector:
    """`irrep` is one of `Mirrors`. A degeneracy of 2 stands for a mirror image of this sector."""

    spin: float
    irrep: int
    degeneracy: int

    def width(self, electrons: int) -> int:
        return total_spin_basis(electrons, self.spin, self.spin).size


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

    def spin_products(self, vector: Array, operators: Array) -> Array:
        own = (self.space, self._strings, self.pairs)
        return spin_products(*own, vector, operators, self._resources)
