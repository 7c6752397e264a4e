"""The orbitals of each kind of nodes, from a mean field that cannot fail to converge."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.linalg import eigsh, splu
from scipy.spatial import KDTree

from wignerci.manybody.sketch import Sketch
from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# The Thomas–Fermi kinetic energy is this times α∫ρ^(1 + 2/d).
_THOMAS_FERMI = {1: math.pi**2 / 24, 2: math.pi / 2}
# Wells whose lowest levels lie within about this share of a quantum keep their charges.
_SHIFT, _ITERATIONS = 0.1, 12
_TURNS = 2


class Orbitals(NamedTuple):
    """`values` is (x[, y], count), each normalised. Their `energies` rise."""

    values: Array
    energies: Array


@dataclass(frozen=True)
class MeanField:
    sketch: Sketch
    grid: Grid
    resources: Resources

    @cached_property
    def spacing(self) -> float:
        """Between neighbouring electrons, whether repulsion or motion keeps them apart."""
        charges = self.sketch.minimisers.positions[0]
        nearest = np.median(KDTree(charges).query(charges, 2)[0][:, 1]) if len(charges) > 1 else 0
        return max(float(nearest), 2 * self.sketch.width)

    @property
    def quantum(self) -> float:
        return self.sketch.system.alpha / (2 * self.sketch.width**2)

    @property
    def density(self) -> Array:
        return self._solved[0]

    def screened(self, count: int) -> Orbitals:
        """Those of v and the field of the other electrons."""
        return self._lowest(self._solved[1], count)

    def bare(self, count: int) -> Orbitals:
        """Those of v, weakened so that they spread toward the true density.

        In a parabola they have the nodes of the free electrons, whatever the factor.
        """
        v, electrons = self.grid.potential, self.sketch.system.electrons
        free = np.mean(self._lowest(v, (electrons + 1) // 2).values ** 2, axis=-1)
        factor = np.sum(v * free) / (np.sum(v * self.density) / electrons or math.inf)
        return self._lowest(min(factor, 1) * v, count)

    def nodeless(self) -> Orbitals:
        """The one orbital of an electron or a pair."""
        if self.sketch.system.electrons == 1:
            lowest = self.screened(1)
            return self._normalised(self._relaxed(abs(lowest.values), self._solved[1]))
        return self._normalised(self._relaxed(np.sqrt(self.density)[..., None], self._solved[1]))

    def localised(self, shared: float) -> Orbitals:
        """One for each classical position, with `shared` times all the others.

        A molecule has its zero-point motion. Between wells, tunnelling needs the true tails, so
        there each orbital relaxes in the field of the others.
        """
        offsets = self.grid.points[..., None, :] - self.sketch.minimisers.positions[0]
        exponents = np.einsum("...ki,kij,...kj->...k", offsets, self.sketch.motion[1], offsets)
        values = np.exp(-np.minimum(exponents, 300 + exponents.min(axis=-1, keepdims=True)))
        values = self._normalised(values * self.grid.walls[..., None]).values
        for k in [*range(len(values.T))] * _TURNS * (len(self.sketch.wells) > 1):
            field = self._hartree(np.sum(np.delete(values, k, -1) ** 2, axis=-1))
            values[..., k] = self._relaxed(values[..., k], self.grid.potential + field)
        return self._normalised(values + shared * values.sum(axis=-1, keepdims=True))

    def _relaxed(self, orbital: Array, potential: Array) -> Array:
        """Inverse iteration keeps the charge in each well, where an eigenvector would not."""
        floor = self._lowest(potential, 1).energies[0] - _SHIFT * self.quantum
        factors, values = splu(self.grid.hamiltonian(potential - floor)), orbital.ravel()
        for _ in range(_ITERATIONS):
            values = factors.solve(values)
            values /= math.sqrt(self.grid.cell * values @ values)
        return values.reshape(orbital.shape)

    def _normalised(self, values: Array) -> Orbitals:
        norms = np.sqrt(self.grid.cell * np.sum(values**2, axis=tuple(range(values.ndim - 1))))
        return Orbitals(values / norms, np.zeros(len(norms)))

    def _lowest(self, potential: Array, count: int) -> Orbitals:
        self.resources.check()
        matrix, start = (
            self.grid.hamiltonian(potential),
            np.random.default_rng(0).random(potential.size),
        )
        energies, vectors = eigsh(matrix, count, sigma=potential.min(), v0=start)
        order = np.argsort(energies)
        values = vectors[:, order].reshape(*potential.shape, count) / math.sqrt(self.grid.cell)
        return Orbitals(values, energies[order])

    @cached_property
    def _hartree(self) -> Callable[[Array], Array]:
        """Electrons keep out of each other's way, so w is rounded off within their own width."""
        w, hole = self.sketch.system.interaction, self.sketch.width
        return self.grid.convolution(lambda r: w(np.hypot(r, hole)))

    @cached_property
    def _solved(self) -> tuple[Array, Array]:
        """The density of Thomas, Fermi and von Weizsäcker, and the potential of its field.

        For a repulsion its energy is convex. Up to two electrons, it is that of Hartree–Fock.
        """
        grid, system = self.grid, self.sketch.system
        electrons, power = system.electrons, 2 / system.dimension

        def hartree(density: Array) -> Array:
            return (1 - 1 / electrons) * self._hartree(density)

        pauli = system.alpha * _THOMAS_FERMI[system.dimension] * max(1 - 2 / electrons, 0)
        kinetic = grid.kinetic * np.clip(2 / electrons, 0.3, 1)
        # In these units every node is about as stiff as any other, however steep v is.
        units = 1 / np.sqrt(1 + grid.potential / kinetic.diagonal()[0])

        def amplitude(x: Array) -> tuple[Array, float]:
            root = units * x.reshape(units.shape)
            return (scale := math.sqrt(electrons / grid.cell / np.sum(root**2))) * root, scale

        def energy(x: Array) -> tuple[float, Array]:
            self.resources.check()
            root, scale = amplitude(x)
            bent, density = (kinetic @ root.ravel()).reshape(root.shape), root**2
            field, pressure = hartree(density), pauli * density**power
            total = np.sum(root * bent + density * (grid.potential + field / 2 + pressure))
            slope = bent + root * (grid.potential + field + (1 + power) * pressure)
            slope -= root * np.sum(root * slope) / np.sum(density)
            factor = grid.cell / self.quantum
            return factor * total, 2 * factor * scale * (units * slope).ravel()

        centres = np.concatenate([*self.sketch.minimisers.positions, self.sketch.wells])
        start = np.exp(-((KDTree(centres).query(grid.points)[0] / (2 * self.sketch.width)) ** 2))
        options = {"maxiter": 1500, "ftol": 1e-13, "gtol": 0}
        found = minimize(energy, start.ravel(), jac=True, method="L-BFGS-B", options=options)
        density = amplitude(found.x)[0] ** 2
        return density, grid.potential + hartree(density)
