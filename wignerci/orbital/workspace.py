"""What every orbital method works with."""

from dataclasses import dataclass
from functools import cached_property

from wignerci.arrays import Array
from wignerci.manybody.problem import Problem
from wignerci.orbital.basis import Eigenbasis, Mirrors, eigenbasis, eigenbasis_bytes, folded_pencils
from wignerci.orbital.eigenfunctions import Pencil
from wignerci.orbital.engine import Engine, Sector
from wignerci.orbital.pairs import OrbitalPairs
from wignerci.orbital.transform import Transform
from wignerci.runtime.resources import Resources


@dataclass(frozen=True)
class Workspace:
    """The costly parts are built on first use, so that memory can be checked before."""

    problem: Problem
    resources: Resources

    @property
    def size(self) -> int:
        return self.problem.integrals.mesh.size

    @cached_property
    def mirrors(self) -> Mirrors:
        return Mirrors.of(self.problem.integrals.group)

    @cached_property
    def sectors(self) -> list[Sector]:
        return [
            Sector(spin, *kind) for spin in self.problem.spins for kind in self.mirrors.classes()
        ]

    @cached_property
    def basis(self) -> Eigenbasis:
        return eigenbasis(self._pencils, self.mirrors, self.resources)

    @cached_property
    def _pencils(self) -> list[list[Pencil]]:
        return folded_pencils(self.problem.integrals, self.mirrors)

    @cached_property
    def transform(self) -> Transform:
        return Transform(self.problem.integrals, self.resources)

    def basis_bytes(self) -> tuple[int, int]:
        return eigenbasis_bytes(self._pencils, self.resources.threads)

    def from_mesh(self, orbitals: Array) -> Array:
        """The inverse of `basis.to_mesh`. States are saved on the mesh, where signs are fixed."""
        return self.basis.from_dual(self.transform.overlap @ orbitals)

    def engine(self, irreps: Array, sector: Sector) -> Engine:
        pairs = OrbitalPairs(irreps, self.mirrors.count)
        return Engine(pairs, self.problem.electrons, sector, self.resources)
