"""The interaction on a two-electron wavefunction Σ X[i, k] φᵢ(r₁)φₖ(r₂).

It is evaluated on the product grid, multiplied by W there, and brought back, one coordinate at a
time. The four-dimensional grid is never held: a task takes as many values of y₁ as fill one
`Lanes`, and goes through the elements of x₁ and x₂. A wire is a single line along y.
"""

import math
from typing import NamedTuple

import numpy as np

from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh
from wignerci.fem.product_grid import axis_values, element_values, grid_table_bytes
from wignerci.fem.symmetry import PointGroup
from wignerci.runtime import lanes
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel
from wignerci.runtime.resources import Resources, slices

# The compiler knows the length of a tuple, and so unrolls the loops over one.
_Matrix = tuple[tuple[float, ...], ...]


class _Element(NamedTuple):
    """From the nodes of one element to its points, and the transpose."""

    to_points: _Matrix
    to_nodes: _Matrix

    @staticmethod
    def of(values: Array) -> "_Element":
        return _Element(*(tuple(map(tuple, matrix.tolist())) for matrix in (values, values.T)))


class Stencil:
    """Σ (ij|km) X[j, m], for an X that has a sign under exchange and under each of `mirrors`.

    Points that these map onto each other contribute alike, so one stands for all. Only the `rows`
    of X are read, and the result is right only once it is projected onto the symmetry of X.
    """

    def __init__(self, integrals: Integrals, mirrors: PointGroup) -> None:
        mesh, table = integrals.mesh, integrals.grid_table
        y, flips = mesh.axes[-1], np.diagonal(mirrors.matrices, axis1=1, axis2=2)
        self._y, self._values = _Element.of(element_values(y)), axis_values(y).toarray()
        points = len(self._values)
        mirrors_y = ((flips[:, -1] < 0) & (flips[:, :-1] > 0).all(axis=1)).any()
        self._y_weights = _half(points - 2 * np.arange(points)) if mirrors_y else np.ones(points)
        used = np.count_nonzero(self._y_weights)
        self._tasks = [slice(k, min(k + lanes.WIDTH, used)) for k in range(0, used, lanes.WIDTH)]

        if mesh.dimension == 1:
            self._x, self._x_weights = _Element.of(np.ones((1, 1))), np.ones((1, 1))
            table, x_nodes, x_rows, wall = table[None, None, None], 1, 1, 0
        else:
            x = mesh.axes[0]
            first, second = np.indices((2 * x.order * x.elements,) * 2)
            self._x, self._x_weights = _Element.of(element_values(x)), _half(second - first)
            strips = x.elements
            if (flips[:, 0] < 0).any():
                self._x_weights *= _half(len(first) - first - second)
                strips = x.elements // 2 + 1
            x_nodes, x_rows, wall = x.nodes, min(strips * x.order, x.nodes), 1
        # Those at the same distance follow each other, since they read the same part of the table.
        couples = np.unique(np.argwhere(self._x_weights) // len(self._x.to_points), axis=0)
        self._couples = couples[np.argsort(couples[:, 1] - couples[:, 0], kind="stable")]
        table = table[:, :, (table.shape[2] - 1) // 2 :: -1].transpose(2, 1, 0, 4, 5, 3)
        # The spare lanes of the last task read on into the next row, so there are a few more.
        self._table = _aligned(
            (math.prod(table.shape[:4]) + lanes.WIDTH, math.prod(table.shape[4:]))
        )
        self._table[: -lanes.WIDTH].reshape(table.shape)[:] = table

        y_rows = self._touched(slice(used)).stop
        self.rows = np.arange(mesh.size).reshape(x_nodes, -1)[:x_rows, :y_rows].ravel()
        # With the walls as nodes of value 0, every element is like every other.
        self._walled = np.zeros((x_rows + 2 * wall, y_rows, x_nodes + 2 * wall, y.nodes + 2))
        self._inside = np.s_[wall : wall + x_rows, :, wall : wall + x_nodes, 1:-1]
        self._buffers: list[Array] = []

    def apply(self, matrix: Array, resources: Resources) -> None:
        """In place, on (rows, nodes). W is real, so the two parts of a complex X take turns."""
        if not self._buffers:  # Fresh memory for every product would take as long as the product.
            shape = (2, len(self._walled), *self._walled.shape[2:], lanes.WIDTH)
            self._buffers = [_aligned(shape) for _ in self._tasks[: resources.threads]]
        for part in (np.real, np.imag)[: 1 + np.iscomplexobj(matrix)]:
            own = part(matrix.reshape(self._walled[self._inside].shape))
            self._walled[self._inside], own[:] = own, 0
            for wave in slices(len(self._tasks), len(self._buffers)):
                tasks = list(zip(self._tasks[wave], self._buffers, strict=False))
                for (points, _), added in zip(tasks, resources.map(self._task, tasks), strict=True):
                    own[:, self._touched(points)] += added

    def _task(self, task: tuple[slice, Array]) -> Array:
        """What some points along y₁ add to the nodes that they touch."""
        points, (given, out) = task
        nodes, count, lines = self._touched(points), points.stop - points.start, len(given)
        values = np.zeros((2, nodes.stop - nodes.start, lanes.WIDTH))
        values[:, :, :count] = self._values[points, nodes].T
        values[1, :, :count] *= self._y_weights[points]
        source = self._walled[:, nodes].reshape(lines, values.shape[1], -1)
        np.matmul(source.mT, values[0], out=given.reshape(lines, -1, lanes.WIDTH))
        out[:] = 0
        work = _aligned((len(self._x.to_nodes) + 3, len(self._x.to_points), *given.shape[2:]))
        tables = (self._couples, self._x_weights, self._table, points.start)
        _interact(self._x, self._y, *tables, given, out, work)
        added = values[1] @ out.reshape(lines, -1, lanes.WIDTH).mT
        return added.reshape(lines, -1, *given.shape[1:3])[self._inside]

    def _touched(self, points: slice) -> slice:
        """The nodes along y whose functions reach these points."""
        nodes = np.flatnonzero(self._values[points].any(axis=0))
        return slice(int(nodes[0]), int(nodes[-1]) + 1)


def stencil_bytes(mesh: Mesh, threads: int) -> int:
    """Beside X: the table, X with its walls, and three arrays for each task."""
    walled = (mesh.shape[0] + 2 if mesh.dimension == 2 else 1) ** 2 * (mesh.shape[-1] + 2)
    tasks = 4 * threads * lanes.WIDTH
    return grid_table_bytes(mesh) + 8 * (
        walled * (mesh.shape[-1] + tasks) + 2 * mesh.shape[-1] ** 2
    )


def _half(side: Array) -> Array:
    """Weights under which the positive side of a mirror stands for both."""
    return 1.0 + np.sign(side)


def _aligned(shape: tuple[int, ...]) -> Array:
    """Zeros that start on a cache line."""
    spare = np.zeros(math.prod(shape) + lanes.WIDTH)
    skipped = -spare.ctypes.data // spare.itemsize % lanes.WIDTH
    return spare[skipped : skipped - lanes.WIDTH].reshape(shape)


@kernel
def _interact(
    x: _Element,
    y: _Element,
    couples: Array,
    weights: Array,
    table: Array,
    first_point: int,
    given: Array,
    out: Array,
    work: Array,
) -> None:
    """`given` and `out` are (x₁, x₂, y₂, lanes). A *line* is their last two axes."""
    nodes, points, line = len(x.to_nodes), len(x.to_points), given.shape[2] * lanes.WIDTH
    half, plain, weighted, scratch = work[:nodes], work[nodes], work[nodes + 1], work[nodes + 2]
    plane, band = given.shape[1] * line, nodes * line
    for couple in range(len(couples)):
        first, second = couples[couple, 0], couples[couple, 1]
        corner = (nodes - 1) * (first * plane + second * line)
        for a in range(nodes):
            _product(
                x.to_points, given, corner + a * plane, line, half, a * line, band, line, False
            )
        for h in range(points):
            _product(x.to_points, half, h * band, line, plain, 0, line, line, False)
            weighted[:] = 0.0
            for g in range(points):
                weight = weights[first * points + g, second * points + h]
                if weight != 0:
                    row = (((second - first) * points + h) * points + g) * len(y.to_points)
                    at = row * table.shape[1] + first_point
                    _along_y(y, weight, table, at, plain, weighted, g * line, scratch)
            _product(x.to_nodes, weighted, 0, line, half, h * band, line, line, False)
        for a in range(nodes):
            _product(x.to_nodes, half, a * line, band, out, corner + a * plane, line, line, True)


@inline
def _along_y(
    y: _Element,
    weight: float,
    table: Array,
    table_start: int,
    source: Array,
    target: Array,
    start: int,
    scratch: Array,
) -> None:
    """One line: from the nodes of y₂ to its points, times W, and back."""
    order, points, width = len(y.to_nodes) - 1, len(y.to_points), lanes.WIDTH
    elements = (source.shape[1] - 1) // order
    for element in range(elements):
        at, offset = start + element * order * width, (elements - 1 - element) * points
        for h in range(points):
            w = weight * lanes.load(table, table_start + h * table.shape[1] + offset, 0, width)
            value = w * _combination(y.to_points[h], source, at, width)
            lanes.store(scratch, h * width, 0, width, value)
        _product(y.to_nodes, scratch, 0, width, target, at, width, width, True)


@inline
def _product(
    matrix: _Matrix,
    source: Array,
    start: int,
    stride: int,
    target: Array,
    target_start: int,
    target_stride: int,
    length: int,
    add: bool,
) -> None:
    """`matrix` times rows of `source`, into rows of `target`. Rows are `length` long."""
    for column in range(0, length, lanes.WIDTH):
        for row in range(len(matrix)):
            total = _combination(matrix[row], source, start + column, stride)
            at = target_start + row * target_stride + column
            if add:
                total += lanes.load(target, at, 0, lanes.WIDTH)
            lanes.store(target, at, 0, lanes.WIDTH, total)


@inline
def _combination(weights: tuple[float, ...], source: Array, start: int, stride: int) -> Array:
    total = weights[0] * lanes.load(source, start, 0, lanes.WIDTH)
    for k in range(1, len(weights)):
        total += weights[k] * lanes.load(source, start + k * stride, 0, lanes.WIDTH)
    return total
