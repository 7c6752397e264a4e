"""The samples that a box needs: in order, cropped, and checked for gaps."""

import math

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from wignerci.fem.mesh import grid_points
from wignerci.model.samples import Samples
from wignerci.notation.text import format_point
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError

# Coordinates that differ by less than this share of the data's extent are the same.
_SAME_PLACE = 1e-9
# Values at one place that differ by more than this share of their range contradict each other.
_SAME_VALUE = 1e-3
# A cubic spline feels a sample this many places away by less than 10⁻³.
_MARGIN = 6
# Scattered points are thinned to one for each cell of a grid this fine, which no mesh resolves.
_MOST_CELLS = 400


def extent(samples: Samples) -> tuple[Array, Array]:
    """The lower and the upper corner."""
    lower, upper = np.array([[x.min(), x.max()] for x in samples.coordinates]).T
    return lower, upper


def restrict(samples: Samples, lower: Array, upper: Array) -> Samples:
    """Raises `InputError` with the end of a sentence about the file."""
    least, most = extent(samples)
    slack = _SAME_PLACE * (most - least)
    if (lower < least - slack).any() or (upper > most + slack).any():
        raise InputError(
            f"does not cover the box: its data span {_box(least, most)}, and the box is "
            f"{_box(lower, upper)}. Check the units, mesh.half_width and mesh.center."
        )
    on_axes = not samples.scattered
    points = grid_points(samples.coordinates) if on_axes else np.column_stack(samples.coordinates)
    points, values = points.reshape(-1, len(lower)), samples.values.ravel()
    inside = ((points >= lower - slack) & (points <= upper + slack)).all(axis=1)
    if (gaps := inside & ~np.isfinite(values)).any():
        raise InputError(
            f"has {values[gaps][0]} for a value at {format_point(points[gaps][0])}, inside the "
            "box. Fill it in, or make the box smaller.".replace("nan", "NaN")
        )
    axes, places = zip(*map(_distinct, points.T, slack), strict=True)
    if min(map(len, axes)) < 4:
        raise InputError("has fewer than four points along an axis, too few for a cubic.")
    shape = tuple(map(len, axes))
    cells, values = _merged(np.ravel_multi_index(places, shape), points, values, inside)
    if math.prod(shape) <= 2 * len(cells):
        grid = np.full(shape, np.nan)
        grid.flat[cells] = values
        if cropped := _cropped(axes, grid, lower + slack, upper - slack):
            return cropped
    indices = np.unravel_index(cells[np.isfinite(values)], shape)
    points = np.column_stack([axis[index] for axis, index in zip(axes, indices, strict=True)])
    return _scattered(points, values[np.isfinite(values)], lower, upper)


def _box(lower: Array, upper: Array) -> str:
    return " × ".join(f"[{a:g}, {b:g}]" for a, b in zip(lower, upper, strict=True))


def _distinct(x: Array, slack: float) -> tuple[Array, Array]:
    """The rising distinct coordinates, and which of them each of `x` is."""
    exact, place = np.unique(x, return_inverse=True)
    is_new = np.concatenate([[True], np.diff(exact) > slack])
    return exact[is_new], (is_new.cumsum() - 1)[place]


def _merged(cells: Array, points: Array, values: Array, inside: Array) -> tuple[Array, Array]:
    """One value for each place. Solvers repeat a point for each element that meets there."""
    distinct, which, counts = np.unique(cells, return_inverse=True, return_counts=True)
    means = np.bincount(which, values) / counts
    span = np.ptp(values[inside]) if inside.any() else np.inf
    with np.errstate(invalid="ignore"):
        clash = inside & (abs(values - means[which]) > _SAME_VALUE * span + 1e-12 * abs(values))
    if clash.any():
        raise InputError(
            f"has different values at the same point, {format_point(points[clash][0])}. Check "
            "system.dimension, and that the file holds one potential."
        )
    return distinct, means


def _cropped(axes: tuple[Array, ...], grid: Array, lower: Array, upper: Array) -> Samples | None:
    """With as much margin as is free of gaps, or `None` if even the box's own cells have one."""
    firsts = [np.searchsorted(x, end, "right") - 1 for x, end in zip(axes, lower, strict=True)]
    lasts = [np.searchsorted(x, end) for x, end in zip(axes, upper, strict=True)]
    for margin in range(_MARGIN, -1, -1):
        spans = [
            slice(max(a - margin, 0), b + margin + 1) for a, b in zip(firsts, lasts, strict=True)
        ]
        if np.isfinite(values := grid[tuple(spans)]).all():
            return Samples(tuple(x[s] for x, s in zip(axes, spans, strict=True)), values.copy())
    return None


def _scattered(points: Array, values: Array, lower: Array, upper: Array) -> Samples:
    uncovered = InputError(
        f"does not cover the box {_box(lower, upper)} out to its corners with finite values. Give "
        "a smaller mesh.half_width."
    )
    if points.shape[1] == 1 or len(points) < 3:
        raise uncovered
    try:
        hull = ConvexHull(points)
    except QhullError as error:
        raise uncovered from error
    corners = grid_points(list(np.column_stack([lower, upper]))).reshape(-1, 2)
    outside = corners @ hull.equations[:, :2].T + hull.equations[:, 2]
    if outside.max() > _SAME_PLACE * np.ptp(points, axis=0).min():
        raise uncovered
    if len(points) > _MOST_CELLS**2:
        cells = np.floor((points - lower) / (upper - lower) * _MOST_CELLS) @ [2.0**26, 1]
        kept = np.union1d(np.unique(cells, return_index=True)[1], hull.vertices)
        points, values = points[kept], values[kept]
    return Samples(tuple(np.ascontiguousarray(points.T)), values)
