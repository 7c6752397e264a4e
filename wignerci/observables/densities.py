"""From the expectation values of a state to fields on a grid."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh, grid_points
from wignerci.fem.symmetry import box_group
from wignerci.manybody.solver import Measurement
from wignerci.model.system import System
from wignerci.observables.values import Observables

Measure = Callable[[sparse.csr_array], Measurement]

# Grid points along an axis. Each element gets a whole number of intervals, so that the kinks of ρ
# lie on the grid; the trapezoid rule is then good to about 10⁻⁴ if the mesh resolves the state.
_GRID_POINTS = {1: 600, 2: 400}


def display_grid(mesh: Mesh) -> tuple[Array, ...]:
    grid = []
    for axis in mesh.axes:
        each = max(math.ceil(_GRID_POINTS[mesh.dimension] / axis.elements), axis.order)
        grid.append(np.linspace(axis.lower, axis.upper, each * axis.elements + 1))
    return tuple(grid)


def field_bytes(mesh: Mesh, states: int) -> int:
    """The least that the fields of a result take."""
    points = math.prod(map(len, display_grid(mesh)))
    return 8 * states * (points**2 if mesh.dimension == 1 else 4 * points)


def observation_bytes(mesh: Mesh, states: int, threads: int) -> int:
    """The most memory that `observe` takes, beside the state. In 1D ρ₂ has every pair of pairs."""
    grid = [len(x) for x in display_grid(mesh)]
    if mesh.dimension == 2:
        return 8 * (4 + 10 * (states + 1)) * math.prod(grid)
    pairs = mesh.size * mesh.slots
    return 8 * ((threads + 2) * pairs**2 + 3 * pairs * grid[0] + 3 * states * grid[0] ** 2)


def held_position(system: System, configuration: Array) -> Array:
    """The classical position furthest from the middle of the molecule; of equals, the rightmost."""
    distance = np.linalg.norm(configuration - configuration.mean(axis=0), axis=1)
    outermost = configuration[distance >= distance.max() * (1 - 1e-6)]
    # The density vanishes on the wall, so a charge that the classical limit puts there moves in.
    margin = np.subtract(system.upper, system.lower) / 20
    return np.clip(
        outermost[outermost[:, 0].argmax()], system.lower + margin, system.upper - margin
    )


def mirrored(mesh: Mesh, measure: Measure) -> Measure:
    """Measures a state's image under x ↔ y, which is the partner of a degenerate level."""
    group = box_group(mesh)
    diagonal = (group.matrices == np.eye(2)[::-1]).all(axis=(1, 2))
    images = group.pair_images(mesh)[diagonal][0]

    def measure_image(probes: sparse.csr_array) -> Measurement:
        found = measure(probes[:, images])
        up, down = (pairs.ravel()[images].reshape(pairs.shape) for pairs in (found.up, found.down))
        return replace(found, up=up, down=down, pair=found.pair[:, images])

    return measure_image


def observe(
    system: System, integrals: Integrals, configuration: Array, measure: Measure
) -> Observables:
    """`configuration` (N, d) is a classical minimiser; `measure` takes the probes of ρ₂."""
    mesh = integrals.mesh
    grid = display_grid(mesh)
    held = held_position(system, configuration) if mesh.dimension == 2 else None
    probes = mesh.pairs_at(grid[0][:, None] if held is None else held[None])
    measured = measure(probes)
    if held is None:
        pair_density = probes @ measured.pair.T
    else:
        pair_density = mesh.evaluate_pairs(measured.pair[0], grid)
    density, turning = measured.up + measured.down, integrals.angular_momentum
    polarisation = np.sum((measured.up - measured.down) * integrals.overlap).real
    return Observables(
        grid=grid,
        up=mesh.evaluate_pairs(measured.up.real, grid),
        down=mesh.evaluate_pairs(measured.down.real, grid),
        pair_density=pair_density,
        held=held,
        potential=system.potential_in_box(grid_points(grid)),
        kinetic_energy=float(np.sum(density * integrals.kinetic).real),
        external_energy=float(np.sum(density * integrals.external).real),
        zeeman_energy=0.0 - system.zeeman * round(polarisation) / 2,
        angular_momentum=0.0 if turning is None else float(np.sum(density * turning).real),
        spin_squared=measured.spin_squared,
        mixed_spin=measured.mixed_spin,
        rs=wigner_seitz_radius(mesh, density.real, system.electrons) / system.bohr_radius,
    )


def wigner_seitz_radius(mesh: Mesh, density: Array, electrons: int) -> float:
    """The radius of the ball that holds one electron at the mean density ρ̄ = ∫ρ²/N.

    That mean is the density which an electron finds itself in. Unlike N/volume, it does not depend
    on how much empty box surrounds the molecule.
    """
    values = mesh.evaluate_pairs(density, mesh.quadrature_grid())
    mean = float(np.sum(density * mesh.integrate_pairs(values))) / electrons
    return 1 / (2 * mean) if mesh.dimension == 1 else 1 / math.sqrt(math.pi * mean)
