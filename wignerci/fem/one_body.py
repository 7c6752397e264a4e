"""One-electron integrals, as pair arrays."""

import numpy as np

from wignerci.arrays import Array
from wignerci.fem.mesh import Mesh
from wignerci.model.potentials import Potential


def overlap(mesh: Mesh) -> Array:
    """∫φᵢφⱼ."""
    return mesh.outer(np.multiply, [axis.pair_integrals() for axis in mesh.axes])


def kinetic(mesh: Mesh) -> Array:
    """½∫∇φᵢ·∇φⱼ, without the factor α."""
    total = np.zeros((mesh.size, mesh.slots))
    for along in range(mesh.dimension):
        parts = [
            axis.pair_integrals((1, 1) if k == along else (0, 0))
            for k, axis in enumerate(mesh.axes)
        ]
        total += mesh.outer(np.multiply, parts) / 2
    return total


def external(mesh: Mesh, potential: Potential) -> Array:
    """∫φᵢ v φⱼ."""
    return mesh.integrate_pairs(potential(mesh.quadrature_points))
