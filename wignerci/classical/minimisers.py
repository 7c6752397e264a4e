"""The set U of configurations that minimise F: step 1 of Algorithm 3.1."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wignerci.classical.energy import box_size, potential_energy
from wignerci.classical.newton import descend, polish
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# Enough to find the rarest global minimum up to N = 12 many times over.
_STARTS = 200
_POLISHED = 16
# v is looked at in this many places, to find its low ground.
_PLACES = 10**5
# Minima whose energies differ by less than this share are the same level.
_SAME_ENERGY = 1e-9
# Configurations that differ by less than this share of the box are the same.
_SAME_PLACE = 1e-4
# A ring is sampled at least this often, however coarse the mesh.
_FEWEST_TURNS = 24
# More rings than this fill a flat region, which the random starts sample well enough.
_MOST_RINGS = 4


@dataclass(frozen=True)
class Minimisers:
    """The minimum of F and the configurations (count, N, d) that reach it."""

    energy: float
    positions: Array

    @property
    def centre(self) -> Array:
        return self.positions.mean(axis=(0, 1))

    @property
    def turn_freely(self) -> bool:
        """Whether they form a ring: the charges then stand at more angles than a square allows."""
        points = self.positions.reshape(-1, self.positions.shape[2]) - self.centre
        radii = np.linalg.norm(points, axis=1)
        outermost = points[radii > radii.max() * (1 - _SAME_PLACE)]
        return len(np.unique(np.round(outermost / (radii.max() or 1), 3), axis=0)) >= _FEWEST_TURNS


def find_minimisers(system: System, spacing: float, seed: int) -> Minimisers:
    """U, by Newton's method from random starts. A ring of minimisers is sampled at `spacing`/2."""
    starts = _starts(system, np.random.default_rng(seed))
    positions, energies = descend(system, starts)
    order = np.argsort(energies, kind="stable")
    positions, energies = positions[order], energies[order]
    polish(system, positions[:_POLISHED], energies[:_POLISHED])
    minimum = float(energies.min())
    ceiling = minimum + _SAME_ENERGY * (abs(minimum) + _SAME_ENERGY * np.ptp(energies))
    ceiling += _SAME_ENERGY**2 * float(np.ptp(potential_energy(system, starts)))
    lowest = positions[energies <= ceiling]
    if system.dimension == 2:
        lowest = _sample_rings(system, lowest, spacing, ceiling)
    resolution = _SAME_PLACE * box_size(system)
    ordered = np.array([_in_order(configuration, resolution) for configuration in lowest])
    return Minimisers(minimum, _distinct(ordered, resolution))


def _starts(system: System, random: np.random.Generator) -> Array:
    """Half lie anywhere. The rest favour low ground, so that a narrow well is not missed."""
    shape = (_STARTS // 2, system.electrons, system.dimension)
    anywhere = random.uniform(system.lower, system.upper, shape)
    places = random.uniform(system.lower, system.upper, (_PLACES, system.dimension))
    by_height = places[np.argsort(system.potential_in_box(places), kind="stable")]
    # Ranks are spread evenly in their logarithm.
    ranks = (_PLACES ** random.random(shape[:2])).astype(int) - 1
    jitter = random.normal(0, _SAME_PLACE * box_size(system), shape)
    return np.concatenate(
        [anywhere, np.clip(by_height[ranks] + jitter, system.lower, system.upper)]
    )


def _sample_rings(system: System, found: Array, spacing: float, ceiling: float) -> Array:
    """Replace minimisers that can turn freely about their centre by evenly spaced copies.

    Copies start with an outermost charge on the positive x axis, whatever the random starts were.
    """
    resolution = _SAME_PLACE * box_size(system)
    samples: list[Array] = []
    shapes: list[Array] = []
    for configuration in found:
        centre = _turning_centre(system, configuration, ceiling)
        points = configuration @ np.array([1, 1j]) - centre
        shape = np.sort(np.concatenate([abs(points), abs(points[:, None] - points).ravel()]))
        if any(abs(shape - known).max() < resolution for known in shapes):
            continue
        outermost = points[abs(points).argmax()]
        count = 4 * max(int(np.ceil(np.pi * abs(outermost) / spacing)), _FEWEST_TURNS // 4)
        angles = 2 * np.pi * np.arange(count) / count - np.angle(outermost)
        turned = np.exp(1j * angles)[:, None] * points
        turned = np.concatenate([turned, turned.conj()]) + centre
        copies = np.stack([turned.real, turned.imag], axis=-1)
        inside = ((copies >= system.lower) & (copies <= system.upper)).all(axis=(1, 2))
        minimal = inside & (potential_energy(system, copies) <= ceiling)
        if minimal.all() and len(shapes) == _MOST_RINGS:
            return found
        if minimal.all():
            shapes.append(shape)
            samples.extend(copies)
        else:
            samples.append(configuration)
    return np.array(samples)


def _turning_centre(system: System, configuration: Array, ceiling: float) -> complex:
    """The origin if a turn about it costs nothing, and otherwise the centre of the charges."""
    points = configuration @ np.array([1, 1j])
    turned = points * np.exp(1j)
    is_free = potential_energy(system, np.column_stack([turned.real, turned.imag])[None]) <= ceiling
    return 0j if is_free[0] else complex(points.mean())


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
