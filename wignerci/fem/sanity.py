"""Whether the functions that a user wrote can be integrated on a mesh."""

import numpy as np

from wignerci.fem.mesh import Mesh, grid_points
from wignerci.model.interactions import Interaction
from wignerci.model.potentials import Potential
from wignerci.notation.text import format_point
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError

# Squares of larger numbers, summed over a mesh, come near to overflowing.
_LARGEST = 1e100
# From 10⁻⁶ to 10⁻¹² of an element, the share of ∫w within that distance must fall by this factor.
_FALL = 1e-2


def check_potential(mesh: Mesh, potential: Potential) -> None:
    """On the nodes, between them, and at zero, where formulas are most often singular."""
    coordinates = []
    for axis in mesh.axes:
        nodes = np.where(abs(axis.coordinates) < 1e-9 * axis.spacing, 0, axis.coordinates)
        zero = [0.0] if axis.lower < 0 < axis.upper else []
        coordinates.append(np.concatenate([nodes, zero, (nodes[1:] + nodes[:-1]) / 2]))
    finite_values(potential, grid_points(coordinates))


def finite_values(potential: Potential, points: Array) -> Array:
    values = potential(points)
    if (bad := ~(abs(values) < _LARGEST)).any():
        raise InputError(
            f"potential: v is {_describe(values[bad][0])} at {format_point(points[bad][0])}. "
            "It must be finite throughout the box."
        )
    return values


def check_interaction(mesh: Mesh, interaction: Interaction, polarised: bool) -> None:
    """Parallel spins keep apart, which in 1D makes 1/r harmless."""
    size = min(axis.element_size for axis in mesh.axes)
    diagonal = np.linalg.norm([axis.upper - axis.lower for axis in mesh.axes])
    distances = np.append(np.linspace(0, diagonal, 10_001)[1:], size * np.logspace(0, -17, 18))
    values = interaction(distances)
    if (bad := ~(abs(values) < _LARGEST)).any():
        raise InputError(
            f"interaction.formula: w is {_describe(values[bad][0])} at "
            f"r = {distances[bad][0]:.6g}. It must be finite at every distance in the box."
        )
    power = 1.5 if polarised and mesh.dimension == 1 else mesh.dimension
    near = size * np.array([1e-6, 1e-12])
    outer, inner = abs(interaction(near)) * near**power
    if inner > _FALL * outer:
        raise InputError(
            f"interaction.formula: w grows so fast toward r = 0 that its integrals diverge in "
            f"{mesh.dimension}D. Soften it, as in 1/sqrt(r^2 + a^2)."
        )


def _describe(value: float) -> str:
    if np.isfinite(value):
        return f"{value:.3g}, too large to work with,"
    return "NaN" if np.isnan(value) else "infinite"
