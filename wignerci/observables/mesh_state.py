"""A state that is made of a mesh's functions, in physical terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh, grid_points
from wignerci.fem.symmetry import box_group
from wignerci.model.system import System
from wignerci.observables.values import Observables
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Measurement:
    """Expectation values of one normalised state.

    up, down: pair arrays γ, with ρ(r) = Σ γᵢⱼ φᵢ(r)φⱼ(r) and ⟨A⟩ = Σ γᵢⱼ Aᵢⱼ.
    pair: (probes, size·slots), ρ₂(r, r₀) as a flattened pair array for each probe r₀.
    mixed_spin: whether several total spins take part. ⟨S²⟩ alone can hide that.
    """

    up: Array
    down: Array
    pair: Array
    spin_squared: float
    mixed_spin: bool = False


@dataclass(frozen=True)
class MeshState:
    """A `QuantumState`, from the two methods of a `MeshSolver` that measure one."""

    system: System
    integrals: Integrals
    measure: Callable[[sparse.csr_array], Measurement]
    matrix: Callable[[], tuple[Array, Array]]

    def density_matrix(self) -> tuple[Array, Array]:
        return self.matrix()

    def observe(self, grid: tuple[Array, ...], held: Array | None) -> Observables:
        system, integrals, mesh = self.system, self.integrals, self.integrals.mesh
        probes = mesh.pairs_at(grid[0][:, None] if held is None else held[None])
        measured = self.measure(probes)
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

    def mirrored(self) -> "MeshState":
        """Its image under x ↔ y, which is the partner of a degenerate level."""
        group = box_group(self.integrals.mesh)
        diagonal = (group.matrices == np.eye(2)[::-1]).all(axis=(1, 2))
        images = group.pair_images(self.integrals.mesh)[diagonal][0]

        def measure_image(probes: sparse.csr_array) -> Measurement:
            found = self.measure(probes[:, images])
            up, down = (a.ravel()[images].reshape(a.shape) for a in (found.up, found.down))
            return replace(found, up=up, down=down, pair=found.pair[:, images])

        return replace(self, measure=measure_image)


def wigner_seitz_radius(mesh: Mesh, density: Array, electrons: int) -> float:
    """The radius of the ball that holds one electron at the mean density ρ̄ = ∫ρ²/N.

    That mean is the density which an electron finds itself in. Unlike N/volume, it does not depend
    on how much empty box surrounds the molecule.
    """
    values = mesh.evaluate_pairs(density, mesh.quadrature_grid())
    mean = float(np.sum(density * mesh.integrate_pairs(values))) / electrons
    return 1 / (2 * mean) if mesh.dimension == 1 else 1 / math.sqrt(math.pi * mean)
