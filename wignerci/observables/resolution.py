"""Whether the box and the mesh do justice to the state."""

import math

import numpy as np

from wignerci.classical.minimisers import Minimisers
from wignerci.classical.structure import zero_point_motion
from wignerci.fem.mesh import Mesh
from wignerci.model.system import System
from wignerci.observables.values import Observables

# For each order, the spacing in zero-point widths that makes a Gaussian's energy 3% too high.
_COARSEST = {1: 1.0, 2: 1.35, 3: 1.45, 4: 1.5}
# The walls matter once they cost this share of the kinetic energy.
_WALL_SHARE = 1e-4


def coarse_mesh(system: System, mesh: Mesh, minimisers: Minimisers) -> str | None:
    """A Gaussian of width σ has ⟨p²⟩ = 1/4σ². A field adds the momentum A of its phase."""
    configuration = minimisers.positions[0]
    squares = zero_point_motion(system, configuration)[1].diagonal(axis1=1, axis2=2).mean(axis=0)
    phases = (system.magnetic / 2 * (configuration - minimisers.centre)[:, ::-1]) ** 2
    widths = 1 / (2 * np.sqrt(squares + phases.mean(axis=0)))
    excess = [a.spacing / (_COARSEST[a.order] * w) for a, w in zip(mesh.axes, widths, strict=True)]
    if excess[worst := int(np.argmax(excess))] <= 1:
        return None
    enough = [
        max(math.ceil(axis.elements * times), axis.elements) * axis.order - 1
        for axis, times in zip(mesh.axes, excess, strict=True)
    ]
    return (
        f"The mesh is too coarse for the zero-point motion: h = {mesh.axes[worst].spacing:.3g}, "
        f"against a width of {widths[worst]:.3g}. Raise mesh.nodes to "
        f"{enough if len(set(enough)) > 1 else enough[0]} at least; `wignerci converge` measures "
        "the mesh's error."
    )


def tight_box(system: System, observables: Observables) -> str | None:
    """At a distance d from a wall ρ ≈ c·d², and the state presses on it with the force (α/2)∮c.

    Without the wall the energy would fall by about that force times the width of the state.
    """
    grid, force = observables.grid, 0.0
    for axis, x in enumerate(grid):
        beside = observables.density.take([1, -2], axis).sum(axis) / (x[1] - x[0]) ** 2
        along = np.trapezoid(beside, grid[1 - axis]) if len(grid) == 2 else beside
        force += system.alpha / 2 * float(along)
    kinetic = observables.kinetic_energy
    cost = force * math.sqrt(system.alpha * system.electrons * system.dimension / (8 * kinetic)) / 2
    if cost <= _WALL_SHARE * kinetic:
        return None
    return (
        f"The density reaches the wall of the box, which raises the energy by roughly {cost:.1g}. "
        "Unless the wall is part of the device, raise mesh.half_width or move mesh.center."
    )
