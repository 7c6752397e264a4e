"""One-electron integrals, as pair arrays."""

import math

import numpy as np

from wignerci.fem.mesh import Mesh, grid_points
from wignerci.fem.sanity import finite_values
from wignerci.model.potentials import Potential
from wignerci.runtime.arrays import Array

# These keep the quadrature of a potential within about a second and 100 MB.
_MOST_POINTS, _MOST_PANELS = 10**6, 128
# Two rules that agree this well show that the potential is smooth.
_SETTLED = 1e-13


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
    """∫φᵢ v φⱼ. Where v has kinks, steps or detail, each element is cut into many panels."""

    def with_panels(panels: int) -> Array:
        values = finite_values(potential, grid_points(mesh.quadrature_grid(panels)))
        return mesh.integrate_pairs(values, panels)

    plain, points = with_panels(1), math.prod(map(len, mesh.quadrature_grid()))
    most = min(int((_MOST_POINTS / points) ** (1 / mesh.dimension)), _MOST_PANELS)
    if most < 2 or abs(with_panels(2) - plain).max() <= _SETTLED * abs(plain).max():
        return plain
    return with_panels(most)


def angular_momentum(mesh: Mesh, origin: Array) -> Array:
    """∫φᵢ L_z φⱼ, with L_z = −i(x∂_y − y∂ₓ) about `origin`."""
    x, y = (
        axis.pair_integrals(power=1, origin=at) for axis, at in zip(mesh.axes, origin, strict=True)
    )
    along_x, along_y = (axis.pair_integrals((0, 1)) for axis in mesh.axes)
    return -1j * (mesh.outer(np.multiply, [x, along_y]) - mesh.outer(np.multiply, [along_x, y]))


def squared_distance(mesh: Mesh, origin: Array) -> Array:
    """∫φᵢ |r − origin|² φⱼ."""
    return mesh.integrate_pairs(
        np.sum((grid_points(mesh.quadrature_grid()) - origin) ** 2, axis=-1)
    )
