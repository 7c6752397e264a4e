"""The electrons in a region, from a density on its grid."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wignerci.fem.mesh import grid_points
from wignerci.model.potentials import PotentialFormula
from wignerci.notation.formula import Step
from wignerci.observables.values import Observables
from wignerci.runtime.arrays import Array

# Points in a cell that the region's edge cuts. Cells take turns with so many shifted lattices of
# them, because a straight edge cuts all its cells alike and their errors would add up.
_POINTS_IN_CELL, _LATTICES = 512, 64
# A cell with fewer electrons than this is not worth those points.
_EMPTY = 1e-11
# The integrals of a cubic through four points over its first, second and third interval.
_CUBIC = np.array([[9, 19, -5, 1], [-1, 13, 13, -1], [1, -5, 19, 9]]) / 24


def charge_in(observables: Observables, condition: Sequence[Step], electrons: int) -> float:
    """∫ρ where `condition` holds. A detail below half the grid's spacing may be missed."""
    grid, density = observables.grid, observables.density
    holds, dimension = PotentialFormula(tuple(condition)), len(grid)
    spacing = np.array([x[1] - x[0] for x in grid])
    charges = density * spacing.prod()
    for axis in range(dimension):
        charges = np.moveaxis(_over_intervals(np.moveaxis(charges, axis, -1)), -1, axis)

    finer = [np.linspace(x[0], x[-1], 2 * len(x) - 1) for x in grid]
    inside = holds(grid_points(finer))
    for axis in range(dimension):
        inside = np.moveaxis(inside, axis, 0)
        inside = np.moveaxis((inside[:-2:2] + inside[1::2] + inside[2::2]) / 3, 0, axis)
    cut = np.argwhere((inside > 0) & (inside < 1) & (charges > _EMPTY))

    corners = np.array([*itertools.product((0, 1), repeat=dimension)])
    lower = np.array([x[0] for x in grid])
    for turn in range(min(_LATTICES, len(cut))):
        cells, points = cut[turn::_LATTICES, None], _lattice(dimension, turn)
        hats = np.where(corners[:, None], points, 1 - points).prod(axis=-1)
        weights = density[*np.moveaxis(cells + corners, -1, 0)] @ hats + _EMPTY
        held = holds(lower + (cells + points) * spacing)
        inside[*cells[:, 0].T] = np.average(held, axis=1, weights=weights)
    # So that complementary regions add up to N exactly.
    return float(np.sum(charges * inside) / charges.sum() * electrons)


def _over_intervals(values: Array) -> Array:
    """Integrals between successive points of the last axis, each by its smoothest cubic.

    ρ has kinks between elements, which lie on the grid, and the smoothest cubic spans none.
    """
    fours = sliding_window_view(values, 4, axis=-1)
    integrals = np.zeros((3, *values.shape[:-1], values.shape[-1] - 1))
    roughness = np.full(integrals.shape, np.inf)
    for k, rule in enumerate(_CUBIC):
        integrals[k, ..., k : k + fours.shape[-2]] = fours @ rule
        roughness[k, ..., k : k + fours.shape[-2]] = abs(np.diff(values, 3))
    return np.take_along_axis(integrals, roughness.argmin(axis=0)[None], axis=0)[0]


def _lattice(dimension: int, turn: int) -> Array:
    """(points, d): a Fibonacci lattice in the unit cell, which is even along any direction."""
    if dimension == 1:  # A wire has too few cut cells to share the work.
        return np.linspace(0, 1, 2 * _POINTS_IN_CELL * _LATTICES + 1)[1::2, None]
    steps = np.arange(_POINTS_IN_CELL) * _LATTICES + turn + 0.5
    across = (np.arange(_POINTS_IN_CELL) * (np.sqrt(5) - 1) / 2 + turn * np.sqrt(2)) % 1
    return np.column_stack([steps / (_POINTS_IN_CELL * _LATTICES), across])
