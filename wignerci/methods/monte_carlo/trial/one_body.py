"""The functions from which the one-body Jastrow term χ is optimised."""

import numpy as np
import scipy.linalg
from scipy.interpolate import BSpline

from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.runtime.arrays import Array

# In 1D and 2D: knots along an axis, at most, and the nodes to each.
_MOST_KNOTS, _NODES_PER_KNOT = {1: 150, 2: 24}, 3


def one_body_functions(grid: Grid, density: Array, count: int) -> Array:
    """(x[, y], functions): the quadratic forms, and `count` others that differ under `density`.

    Those have the least curvature, so they go on straight where no walker could tell that they
    had gone wrong.
    """
    splines, steps = [], []
    for axis in grid.mesh.axes:
        cells = min(axis.nodes // _NODES_PER_KNOT, _MOST_KNOTS[grid.mesh.dimension])
        places = (axis.coordinates - axis.lower) / (axis.upper - axis.lower) * cells
        splines.append(BSpline.design_matrix(places, np.arange(-3.0, cells + 4), 3).toarray())
        scale = cells / (axis.upper - axis.lower)
        differences = [np.diff(np.eye(cells + 3), k, axis=0) * scale**k for k in range(3)]
        steps.append([each.T @ each for each in differences])

    weights = density / density.sum()
    if len(splines) == 1:
        bending, overlap = steps[0][2], (splines[0].T * weights) @ splines[0]
    else:
        x, y = splines
        along_y, mixed, along_x = map(np.kron, steps[0], reversed(steps[1]))
        bending = along_x + 2 * mixed + along_y
        overlap = np.einsum("ia,ib,ij,jc,jd->acbd", x, x, weights, y, y, optimize=True)
        overlap = overlap.reshape(bending.shape)
    size = len(overlap)
    # A straight function does not bend, and the small terms keep it from being singular.
    metric = bending / bending.max() + 1e-4 * overlap + 1e-13 * np.eye(size)
    wanted = [size - min(count, size // 3), size - 1]
    values, vectors = scipy.linalg.eigh(overlap, metric, subset_by_index=wanted)
    functions = (vectors / np.sqrt(abs(values))).reshape(*(s.shape[1] for s in splines), -1)
    for k, spline in enumerate(splines):
        functions = np.moveaxis(np.tensordot(spline, functions, (1, k)), 0, k)
    centred = grid.points - np.tensordot(weights, grid.points, weights.ndim)
    i, j = np.triu_indices(len(splines))
    return np.concatenate([centred[..., i] * centred[..., j], functions], axis=-1)


def tail_stiffness(grid: Grid, density: Array, functions: Array) -> Array:
    """(α/2)⟨∇f·∇g⟩ for one electron that strays much further than `density` lets it."""
    weights = (density / density.max()) ** 0.25
    slopes = [
        np.gradient(functions, axis.spacing, axis=k) * np.sqrt(weights / weights.sum())[..., None]
        for k, axis in enumerate(grid.mesh.axes)
    ]
    rows = np.reshape(slopes, (-1, functions.shape[-1]))
    return grid.system.alpha / 2 * rows.T @ rows
