"""The functions from which the one-body Jastrow term χ is optimised."""

import math
from functools import reduce

import numpy as np
import scipy.linalg
from scipy.interpolate import BSpline

from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.runtime.arrays import Array

# In 1D and 2D: knots along an axis, at most, and the nodes to each.
_MOST_KNOTS, _NODES_PER_KNOT = {1: 150, 2: 24}, 3


def smoothest_functions(grid: Grid, density: Array, count: int) -> Array:
    """(x[, y], count): orthogonal under `density`, with the least third derivatives.

    They are much like polynomials where the electrons are, and go on as parabolas where no walker
    could tell that they had gone wrong.
    """
    splines, spacings = [], []
    for axis in grid.mesh.axes:
        cells = min(axis.nodes // _NODES_PER_KNOT, _MOST_KNOTS[grid.mesh.dimension])
        places = (axis.coordinates - axis.lower) / (axis.upper - axis.lower) * cells
        splines.append(BSpline.design_matrix(places, np.arange(-3.0, cells + 4), 3).toarray())
        spacings.append((axis.upper - axis.lower) / cells)
    sizes = [spline.shape[1] for spline in splines]

    def roughness(*orders: int) -> Array:
        steps = (
            np.diff(np.eye(size), order, axis=0) * (min(spacings) / h) ** order
            for size, order, h in zip(sizes, orders, spacings, strict=True)
        )
        return reduce(np.kron, [step.T @ step for step in steps])

    weights = density / density.sum()
    if len(splines) == 1:
        (x,), rough = splines, roughness(3)
        overlap = (x.T * weights) @ x
    else:
        (x, y), rough = splines, sum(math.comb(3, k) * roughness(k, 3 - k) for k in range(4))
        overlap = np.einsum("ia,ib,ij,jc,jd->acbd", x, x, weights, y, y, optimize=True)
        overlap = overlap.reshape(rough.shape)
    size = len(rough)
    wanted = [size - min(count, size // 3), size - 1]
    # The small multiple of 1 only keeps rounding from making the matrix singular.
    metric = rough + 1e-3 * overlap + 1e-13 * np.eye(size)
    values, vectors = scipy.linalg.eigh(overlap, metric, subset_by_index=wanted)
    functions = (vectors / np.sqrt(abs(values))).reshape(*sizes, -1)
    for axis, spline in enumerate(splines):
        functions = np.moveaxis(np.tensordot(spline, functions, (1, axis)), 0, axis)
    return functions
