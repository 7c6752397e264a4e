"""The discrete problem: all that a solver needs to know about the system and the mesh."""

from dataclasses import dataclass
from functools import cached_property

from wignerci.arrays import Array
from wignerci.fem import one_body
from wignerci.fem.mesh import Mesh
from wignerci.fem.symmetry import PointGroup, detect_symmetry
from wignerci.fem.two_body import TwoBody, two_body
from wignerci.model.system import System


@dataclass(frozen=True)
class Integrals:
    """`overlap`, `kinetic` (α included) and `external` are pair arrays of `mesh`."""

    mesh: Mesh
    overlap: Array
    kinetic: Array
    external: Array
    two_body: TwoBody

    @cached_property
    def one_body(self) -> Array:
        return self.kinetic + self.external

    @cached_property
    def group(self) -> PointGroup:
        return detect_symmetry(self.mesh, self.one_body)


def assemble(system: System, mesh: Mesh) -> Integrals:
    return Integrals(
        mesh=mesh,
        overlap=one_body.overlap(mesh),
        kinetic=system.alpha * one_body.kinetic(mesh),
        external=one_body.external(mesh, system.potential),
        two_body=two_body(mesh, system.interaction),
    )
