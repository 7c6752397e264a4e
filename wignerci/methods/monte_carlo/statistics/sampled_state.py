"""A state that is known by its histograms, in physical terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.interpolate import interpn

from wignerci.fem.mesh import grid_points
from wignerci.fem.symmetry import array_images
from wignerci.methods.monte_carlo.statistics.smoothing import smoothed
from wignerci.methods.monte_carlo.statistics.tally import Recorder, Tally
from wignerci.observables.values import Observables, QuantumState, wigner_seitz_radius
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class SampledState(QuantumState):
    """The two `halves` come from different walkers."""

    recorder: Recorder
    halves: Sequence[Tally]
    energy: float
    spin: float

    def observe(self, grid: tuple[Array, ...], held: Array | None) -> Observables:
        system, spin = self.recorder.system, self.spin
        electrons, spins = system.electrons, [self._spins(half) for half in self.halves]
        if spin:
            up, down = (self._density([x[s] for x in spins], grid) for s in (0, 1))
        else:
            up = down = self._density([x.sum(axis=0) for x in spins], grid)
        up, down = (electrons / 2 + spin) * up, (electrons / 2 - spin) * down
        if held is None:
            counts = [
                self._symmetric(half.pairs + half.pairs.T, np.eye(2, dtype=int))
                for half in self.halves
            ]
            pairs = electrons * (electrons - 1) / 2 * _normalised(counts, grid * 2)
        else:
            counts = [self._symmetric_about(held, half.pairs) for half in self.halves]
            pairs = (electrons - 1) / 2 * interpn(grid, up + down, held) * _normalised(counts, grid)
        weight, external, interaction = sum(self.halves[1:], self.halves[0]).sums
        mean = _integral((up + down) ** 2, grid) / electrons
        return Observables(
            grid=grid,
            up=up,
            down=down,
            pair_density=pairs,
            held=held,
            potential=system.potential_in_box(grid_points(grid)),
            kinetic_energy=float(self.energy - (external + interaction) / weight),
            external_energy=float(external / weight),
            zeeman_energy=0.0,
            angular_momentum=0.0,
            spin_squared=spin * (spin + 1),
            mixed_spin=False,
            rs=wigner_seitz_radius(mean, system.dimension) / system.bohr_radius,
        )

    def dipoles(self, bras: Sequence[Self]) -> Array:
        system = self.recorder.system
        counts = self._symmetric(np.sum([self._spins(half) for half in self.halves], axis=(0, 1)))
        points = grid_points([*map(np.linspace, system.lower, system.upper, counts.shape)])
        return system.electrons * np.tensordot(counts, points, counts.ndim)[None] / counts.sum()

    def _spins(self, tally: Tally) -> Array:
        return tally.spins if self.recorder.system.dimension == 2 else tally.spins[..., 0]

    def _density(self, halves: list[Array], grid: tuple[Array, ...]) -> Array:
        return _normalised([self._symmetric(half) for half in halves], grid)

    def _symmetric(self, counts: Array, axes: Array | None = None) -> Array:
        """Exactly so. In a wire, a mirror acts on all the `axes` at once."""
        matrices = self.recorder.symmetries.astype(int)
        if self.recorder.system.dimension == 1:
            matrices = matrices[:, :1, :1] * (1 if axes is None else axes)
        return _mean_over(matrices, counts)

    def _symmetric_about(self, held: Array, counts: Array) -> Array:
        system, matrices = self.recorder.system, self.recorder.symmetries.astype(int)
        place = (held - system.lower) / np.subtract(system.upper, system.lower) - 0.5
        return _mean_over(matrices[abs(matrices @ place - place).max(axis=1) < 1e-6], counts)


def _mean_over(matrices: Array, counts: Array) -> Array:
    return counts.ravel()[array_images(matrices, counts.shape)].mean(0, float).reshape(counts.shape)


def _normalised(halves: list[Array], grid: tuple[Array, ...]) -> Array:
    values = smoothed(halves, [len(x) for x in grid])
    return values / (_integral(values, grid) or 1)


def _integral(values: Array, grid: tuple[Array, ...]) -> float:
    return float(reduce(lambda total, x: np.trapezoid(total, x, axis=0), grid, values))
