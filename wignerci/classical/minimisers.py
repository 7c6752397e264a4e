"""The set U of configurations that minimise F: step 1 of Algorithm 3.1."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wignerci.arrays import Array
from wignerci.classical.energy import box_size, potential_energy
from wignerci.classical.newton import descend
from wignerci.model.system import System

# Enough to find the rarest global minimum up to N = 12 many times over.
_STARTS = 200
# Minima whose energies differ by less than this share are the same level.
_SAME_ENERGY = 1e-9
# Configurations that differ by less than this share of the box are the same.
_SAME_PLACE = 1e-4
# A ring is sampled at least this often, however coarse the mesh.
_FEWEST_TURNS = 24


@dataclass(frozen=True)
class Minimisers:
    """The minimum of F and the configurations (count, N, d) that reach it."""

    energy: float
    positions: Array

    @property
    def turn_freely(self) -> bool:
        """Whether they form a ring: the charges then stand at more angles than a square allows."""
        points = self.positions.reshape(-1, self.positions.shape[2])
        radii = np.linalg.norm(points, axis=1)
        outermost = points[radii > radii.max() * (1 - _SAME_PLACE)]
        return len(np.unique(np.round(outermost / (radii.max() or 1), 3), axis=0)) >= _FEWEST_TURNS


def find_minimisers(system: System, spacing: float, seed: int) -> Minimisers:
    """U, by Newton's method from random starts. A ring of minimisers is sampled at `spacing`/2."""
    random = np.random.default_rng(seed)
    starts = random.uniform(
        system.lower, system.upper, (_STARTS, system.electrons, system.dimension)
    )
    positions, energies = descend(system, starts)
    minimum = float(energies.min())
    ceiling = minimum + _SAME_ENERGY * (abs(minimum) + _SAME_ENERGY * np.ptp(energies))
    ceiling += _SAME_ENERGY**2 * float(np.ptp(potential_energy(system, starts)))
    lowest = positions[energies <= ceiling]

    if system.dimension == 2:
        lowest = _sample_rings(system, lowest, spacing, ceiling)
    resolution = _SAME_PLACE * box_size(system)
    ordered = np.array([_in_order(configuration, resolution) for configuration in lowest])
    return Minimisers(minimum, _distinct(ordered, resolution))


def _sample_rings(system: System, found: Array, spacing: float, ceiling: float) -> Array:
    """Replace minimisers that can turn freely about the origin by evenly spaced copies.

    Copies start with an outermost charge on the positive x axis, whatever the random starts were.
    """
    resolution = _SAME_PLACE * box_size(system)
    samples: list[Array] = []
    shapes: list[Array] = []
    for configuration in found:
        points = configuration @ np.array([1, 1j])
        shape = np.sort(np.concatenate([abs(points), abs(points[:, None] - points).ravel()]))
        if any(abs(shape - known).max() < resolution for known in shapes):
            continue
        outermost = points[abs(points).argmax()]
        count = 4 * max(int(np.ceil(np.pi * abs(outermost) / spacing)), _FEWEST_TURNS // 4)
        angles = 2 * np.pi * np.arange(count) / count - np.angle(outermost)
        turned = np.exp(1j * angles)[:, None] * points
        turned = np.concatenate([turned, turned.conj()])
        copies = np.stack([turned.real, turned.imag], axis=-1)
        inside = ((copies >= system.lower) & (copies <= system.upper)).all(axis=(1, 2))
        minimal = inside & (potential_energy(system, copies) <= ceiling)
        if minimal.all():
            shapes.append(shape)
            samples.extend(copies)
        else:
            samples.append(configuration)
    return np.array(samples)


def _in_order(configuration: Array, resolution: float) -> Array:
    """The charges sorted by x, then y."""
    return configuration[np.lexsort(np.round(configuration / resolution).T[::-1])]


def _distinct(configurations: Array, resolution: float) -> Array:
    """Drop those that repeat an earlier one, in any order of the charges."""
    marks = np.sort(configurations, axis=1).reshape(len(configurations), -1)
    kept: list[int] = []
    for index, configuration in enumerate(configurations):
        alike = np.array(kept, dtype=int)[abs(marks[kept] - marks[index]).max(axis=1) < resolution]
        distances = (cdist(configuration, configurations[other]) for other in alike)
        if all(d[linear_sum_assignment(d)].max() > 2 * resolution for d in distances):
            kept.append(index)
    return configurations[kept]
