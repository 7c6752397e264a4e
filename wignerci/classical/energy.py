"""The potential energy F of point charges, and its derivatives, for many configurations at once.

Derivatives of v and w are central differences, so a new potential or interaction needs none.
"""

from functools import cache

import numpy as np

from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# Relative step of the differences. It leaves gradients good to 10⁻⁸, and so energies to rounding.
_STEP = 1e-4
# Charges closer than this share of the box count as being that far apart, so that w stays finite.
_CONTACT = 1e-12
# The same for derivatives, whose differences would be mere rounding at a smaller distance.
_RESOLVED = 1e-4


def box_size(system: System) -> float:
    return float(np.max(np.subtract(system.upper, system.lower)))


def potential_energy(system: System, positions: Array) -> Array:
    """F = Σᵢ v(rᵢ) + Σᵢ<ⱼ w(|rᵢ − rⱼ|) for `positions` (count, N, d)."""
    _, _, _, distance = _separations(system, positions)
    external = system.potential_in_box(positions)
    return external.sum(axis=1) + system.interaction(distance).sum(axis=1)


def derivatives(system: System, positions: Array, blur: float = 0.0) -> tuple[Array, Array]:
    """The gradient (count, Nd) and the Hessian (count, Nd, Nd) of F.

    Differences of v span the length `blur` at least, which rounds off kinks, steps and walls.
    """
    count, electrons, dimension = positions.shape
    gradient, own_curvature = _external_derivatives(
        system, positions, max(blur, _STEP * box_size(system) / 10)
    )

    first, second, separation, distance = _separations(system, positions)
    distance = np.maximum(distance, _RESOLVED * box_size(system))
    step = _STEP * distance
    below, here, above = (system.interaction(distance + k * step) for k in (-1, 0, 1))
    slope, curvature = (above - below) / (2 * step), (above - 2 * here + below) / step**2
    direction = separation / distance[..., None]
    along = direction[..., :, None] * direction[..., None, :]
    across = np.eye(dimension) - along
    stiffness = curvature[..., None, None] * along + (slope / distance)[..., None, None] * across

    incidence = np.eye(electrons)[first] - np.eye(electrons)[second]
    gradient += incidence.T @ (slope[..., None] * direction)
    blocks = np.zeros((count, electrons, electrons, dimension, dimension))
    blocks[:, first, second] = blocks[:, second, first] = -stiffness
    each = np.arange(electrons)
    blocks[:, each, each] = own_curvature - blocks.sum(axis=2)
    size = electrons * dimension
    return gradient.reshape(count, size), blocks.swapaxes(2, 3).reshape(count, size, size)


@cache
def _pairs(electrons: int) -> tuple[Array, ...]:
    return np.triu_indices(electrons, 1)


def _separations(system: System, positions: Array) -> tuple[Array, Array, Array, Array]:
    first, second = _pairs(positions.shape[1])
    separation = positions[:, first] - positions[:, second]
    distance = np.maximum(np.linalg.norm(separation, axis=-1), _CONTACT * box_size(system))
    return first, second, separation, distance


def _external_derivatives(system: System, positions: Array, step: float) -> tuple[Array, Array]:
    shifts = step * np.eye(system.dimension)

    def gradient(points: Array) -> Array:
        above, below = (
            system.potential_in_box(points[..., None, :] + s) for s in (shifts, -shifts)
        )
        return (above - below) / (2 * step)

    around = positions[..., None, :]
    with np.errstate(invalid="ignore"):
        curvature = (gradient(around + shifts) - gradient(around - shifts)) / (2 * step)
        first, second = (
            np.nan_to_num(x, posinf=0, neginf=0) for x in (gradient(positions), curvature)
        )
    return first, second
