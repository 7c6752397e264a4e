"""The discrete problem: all that a solver needs to know about the system and the mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wignerci.fem import one_body
from wignerci.fem.mesh import Mesh
from wignerci.fem.symmetry import PointGroup, detect_symmetry
from wignerci.fem.two_body import TwoBody, two_body
from wignerci.model.system import System
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Integrals:
    """All but `two_body` are pair arrays of `mesh`. `kinetic` includes α and the field.

    In a field `kinetic` is complex, and `angular_momentum` is L_z about `gauge_origin`.
    """

    mesh: Mesh
    overlap: Array
    kinetic: Array
    external: Array
    two_body: TwoBody
    angular_momentum: Array | None = None
    gauge_origin: Array | None = None

    @cached_property
    def one_body(self) -> Array:
        return self.kinetic + self.external

    @property
    def dtype(self) -> np.dtype:
        """That of wavefunctions."""
        return self.kinetic.dtype

    @cached_property
    def group(self) -> PointGroup:
        return detect_symmetry(self.mesh, self.one_body)


def assemble(system: System, mesh: Mesh, charges: Array | None = None) -> Integrals:
    """`charges` (..., d) are the classical positions, which a field needs for its gauge."""
    kinetic, external = one_body.kinetic(mesh), one_body.external(mesh, system.potential)
    angular_momentum = origin = None
    if field := system.magnetic:
        assert charges is not None
        origin = _gauge_origin(mesh, external, charges)
        angular_momentum = one_body.angular_momentum(mesh, origin)
        diamagnetic = field**2 / 8 * one_body.squared_distance(mesh, origin)
        kinetic = kinetic + field / 2 * angular_momentum + diamagnetic
    overlap, table = one_body.overlap(mesh), two_body(mesh, system.interaction)
    return Integrals(
        mesh, overlap, system.alpha * kinetic, external, table, angular_momentum, origin
    )


def _gauge_origin(mesh: Mesh, external: Array, charges: Array) -> Array:
    """The centre of the charges, moved exactly onto the potential's axes of symmetry.

    Far from the origin a wavefunction gains a fast phase, which the mesh would have to resolve.
    """
    middle = np.array([(axis.lower + axis.upper) / 2 for axis in mesh.axes])
    offset = charges.reshape(-1, mesh.dimension).mean(axis=0) - middle
    return middle + detect_symmetry(mesh, external).matrices.mean(axis=0) @ offset
