"""Which wells of the potential the charges sit in."""

from dataclasses import replace

import numpy as np

from wignerci.arrays import Array
from wignerci.classical.newton import descend
from wignerci.model.system import System

# Each rival costs the solvers a further root in every sector.
_MOST_RIVALS = 3
_PATH = np.linspace(0, 1, 33)[:, None, None]
# A rise of less than this share of the potential's range is no barrier.
_NO_BARRIER = 1e-3


def other_fillings(system: System, lowest: Array, others: Array) -> tuple[Array, ...]:
    """The first of `others` (count, N, d) for each filling of the wells that `lowest` lacks."""
    charges = np.concatenate([lowest, others]).reshape(-1, 1, system.dimension)
    bottoms = descend(replace(system, electrons=1), charges)[0][:, 0]
    fillings = np.sort(_wells(system, bottoms).reshape(-1, system.electrons), axis=1).tolist()
    seen, rivals = fillings[: len(lowest)], []
    for filling, configuration in zip(fillings[len(lowest) :], others, strict=True):
        if filling not in seen:
            seen.append(filling)
            rivals.append(configuration)
    return tuple(rivals[:_MOST_RIVALS])


def _wells(system: System, bottoms: Array) -> Array:
    """A number for each of `bottoms`. Two share it if no barrier lies on the line between them."""
    across = system.potential_in_box(
        system.lower + _PATH[1:-1] * np.subtract(system.upper, system.lower)
    )
    heights = system.potential_in_box(bottoms)
    slack = _NO_BARRIER * (np.median(across) - min(heights.min(), across.min()))
    wells = np.full(len(bottoms), -1)
    while len(unsorted := np.flatnonzero(wells < 0)):
        first = unsorted[0]
        lines = bottoms[first] + _PATH * (bottoms[unsorted] - bottoms[first])
        ends = np.maximum(heights[first], heights[unsorted])
        wells[unsorted[system.potential_in_box(lines).max(axis=0) <= ends + slack]] = first
    return wells
