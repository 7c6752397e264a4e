"""Where one electron could be: the wells of v, and how high the Pauli principle fills them."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import brentq

from wignerci.classical.energy import box_size
from wignerci.classical.newton import descend
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# Points along an axis of a scan, in 1D and 2D. They are odd, so that the middle is among them.
_POINTS = {1: 4001, 2: 161}
_MOST_WELLS = 64
# As a share of the box. Longer moves would carry a charge over a barrier.
_LONGEST_MOVE = 0.01


def scan(system: System) -> tuple[Array, Array, float]:
    """A grid (..., d) over the box, v on it, and the volume of a cell."""
    count = _POINTS[system.dimension]
    axes = np.linspace(system.lower, system.upper, count).T
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return points, system.potential_in_box(points), math.prod(x[1] - x[0] for x in axes)


def fermi_energy(system: System, values: Array, volumes: Array | float, orbitals: float) -> float:
    """The level below which Weyl's law puts so many `orbitals`, given v in cells of `volumes`."""
    dimension, lowest = system.dimension, float(values.min())
    heights = values - lowest
    factor = (2 / system.alpha) ** (dimension / 2) / (math.pi if dimension == 1 else 4 * math.pi)

    def excess(log_height: float) -> float:
        depths = np.maximum(math.exp(log_height) - heights, 0)
        return factor * float(np.sum(volumes * depths ** (dimension / 2))) - orbitals

    if excess(-200) >= 0:  # The lowest cell alone is that large.
        return lowest
    return lowest + math.exp(brentq(excess, -200, 200, xtol=1e-3))


def wells(system: System, ceiling: float) -> Array:
    """(count, d): the bottoms of the deepest wells that reach below `ceiling`."""
    points, values, _ = scan(system)
    is_bottom = (values == minimum_filter(values, 3, mode="nearest")) & (values < ceiling)
    starts = points[is_bottom][np.argsort(values[is_bottom], kind="stable")]
    if len(starts) == 0:
        return starts
    starts = starts[:: -(-len(starts) // _MOST_WELLS)]
    bottoms = descend(replace(system, electrons=1), starts[:, None], _LONGEST_MOVE)[0][:, 0]
    places = np.round(bottoms / (_LONGEST_MOVE * box_size(system)))
    return bottoms[np.unique(places, axis=0, return_index=True)[1]]


def removal_energy(system: System, configuration: Array) -> float:
    """The most that F falls when one charge of `configuration` (N, d) is taken away."""
    distances = np.linalg.norm(configuration[:, None] - configuration, axis=-1)
    others = distances[~np.eye(len(distances), dtype=bool)].reshape(len(distances), -1)
    felt = system.interaction(np.maximum(others, 1e-12 * box_size(system))).sum(axis=1)
    return float(np.max(system.potential_in_box(configuration) + felt))
