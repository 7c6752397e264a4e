"""Two-electron integrals (p|q) = ∬ p(r) w(|r − r′|) q(r′) between pairs p and q.

On a uniform mesh, (p|q) depends only on the shapes of the two pairs and on their offset. Along each
axis the correlation ∫p(x)q(x − u)dx is a piecewise polynomial in u, so the table is A·w(u)·Aᵀ,
where A holds the correlations at the nodes of a rule in u.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from wignerci.fem.axis import Axis, gauss_rule
from wignerci.fem.mesh import Mesh, along_axes, grid_points
from wignerci.model.interactions import Interaction
from wignerci.runtime.arrays import Array

# Panels shrink by this factor toward u = 0, so that each is smooth on its own scale. Plain Gauss
# quadrature is wrong both for 1/r in 2D and for a softening far below the mesh size.
_GRADING = 3.0
# The innermost panel is 3⁻³² ≈ 5·10⁻¹⁶ of an element: what 1/r leaves there is rounding error.
_GRADED_PANELS = 32
# At that grading each further point gains a factor of 14; these give about 10⁻¹².
_POINTS_FOR_KERNEL = 10

# Functions of one axis at fractions of an element, as `_unit_pairs` gives them.
Shapes = Callable[[Array], Array]


@dataclass(frozen=True)
class TwoBody:
    """(p|q) = overlap[p] · overlap[q] · table[left[p] + right[q]].

    `table` is thus the mean of w between two pairs of unit charge. `left` and `right` are pair
    arrays of offsets into it. Its layout is (shape of p, shape of q, offset) for each axis in turn,
    with `shapes` shapes.
    """

    table: Array
    left: Array
    right: Array
    shapes: tuple[int, ...]


def two_body(mesh: Mesh, interaction: Interaction) -> TwoBody:
    table = interaction_table(mesh, interaction, [partial(_unit_pairs, a) for a in mesh.axes])
    shapes = tuple(len(_pair_shapes(axis)) for axis in mesh.axes)
    left, right = [], []
    for k, axis in enumerate(mesh.axes):
        shape, element = _classify_pairs(axis)
        offsets, stride = 2 * axis.elements - 1, math.prod(table.shape[k + 1 :])
        left.append((shape * shapes[k] * offsets + element) * stride)
        right.append((shape * offsets + axis.elements - 1 - element) * stride)
    return TwoBody(table.ravel(), mesh.outer(np.add, left), mesh.outer(np.add, right), shapes)


def two_body_bytes(mesh: Mesh) -> int:
    """The most memory that `two_body` takes."""
    return table_bytes(mesh, [len(_pair_shapes(axis)) for axis in mesh.axes])


def interaction_table(mesh: Mesh, interaction: Interaction, shapes: Sequence[Shapes]) -> Array:
    """A·w·Aᵀ, with shapes²·offsets entries along each axis. Lengths count in elements."""
    rules = [_difference_rule(axis) for axis in mesh.axes]
    distance = np.linalg.norm(grid_points([nodes for nodes, _ in rules]), axis=-1)
    parts = zip(mesh.axes, shapes, rules, strict=True)
    correlations = [_correlations(axis, own, *rule) for axis, own, rule in parts]
    return np.ascontiguousarray(along_axes(correlations, interaction(distance)))


def table_bytes(mesh: Mesh, shapes: Sequence[int]) -> int:
    """The most memory that `interaction_table` takes, with so many shapes along each axis."""
    table, nodes = 1, 1
    for axis, count in zip(mesh.axes, shapes, strict=True):
        table *= count**2 * (2 * axis.elements - 1)
        nodes *= (axis.elements + _GRADED_PANELS) * _points_per_panel(axis)
    return 8 * (3 * table + 6 * nodes)


def _pair_shapes(axis: Axis) -> list[tuple[int, int]]:
    """The local nodes (a ≤ b) of the distinct pairs. (0, 0) also covers the element to its left."""
    return [(a, b) for a in range(axis.order) for b in range(a, axis.order + 1)]


def _classify_pairs(axis: Axis) -> tuple[Array, Array]:
    """The shape and the element of each pair of the axis. Empty slots get harmless values."""
    first = np.arange(axis.nodes)[:, None]
    second = np.where(axis.neighbours >= 0, axis.neighbours, first)
    element, local = np.divmod(np.minimum(first, second) + 1, axis.order)
    number = np.zeros((axis.order, axis.order + 1), dtype=np.int64)
    for index, shape in enumerate(_pair_shapes(axis)):
        number[shape] = index
    return number[local, local + abs(first - second)].ravel(), element.ravel()


def _points_per_panel(axis: Axis) -> int:
    return _POINTS_FOR_KERNEL + 2 * axis.order


def _difference_rule(axis: Axis) -> tuple[Array, Array]:
    """Nodes and weights for u ≥ 0, with panel edges wherever a correlation has a kink."""
    graded = _GRADING ** np.arange(-_GRADED_PANELS, 0)
    edges = np.concatenate([[0.0], graded, np.arange(1, axis.elements + 1)])
    return gauss_rule(edges * axis.element_size, _points_per_panel(axis))


def _unit_pairs(axis: Axis, fraction: Array) -> Array:
    """(shapes, 2, ...): each pair with unit charge, in the element to its left and in its own."""

    def products(at: Array) -> Array:
        values = axis.shape_values(at)
        own = np.array([values[a] * values[b] for a, b in _pair_shapes(axis)])
        left = np.zeros_like(own)
        left[0] = values[-1] ** 2
        return np.stack([left, own], axis=1)

    nodes, weights = gauss_rule(np.array([0.0, 1.0]), axis.order + 1)
    charges = (products(nodes) @ weights).sum(axis=1)
    return products(fraction) / charges.reshape(-1, *[1] * (fraction.ndim + 1))


def _correlations(axis: Axis, shapes: Shapes, nodes: Array, weights: Array) -> sparse.csr_array:
    """(shapes²·offsets, nodes): the matrix A, with u and −u folded together since w is even."""
    whole, part = np.divmod(nodes / axis.element_size, 1.0)
    fractions, which = np.unique(np.where(whole > 0, part.round(13), part), return_inverse=True)
    t = fractions[:, None]
    x, dx = gauss_rule(np.array([0.0, 1.0]), 2 * axis.order + 1)

    # values[p, q, k, ·] is the correlation of p and q, put in the same element, at u = k − 2 + t.
    count = len(shapes(x))
    values = np.zeros((count, count, 4, len(fractions)))
    for wraps, start, length in ((0, t, 1 - t), (1, 0 * t, t)):
        first = shapes(start + length * x) * (length * dx)
        second = shapes(start + length * x - t + wraps)
        for a in range(2):
            for b in range(2):
                values[:, :, a - b - wraps + 2] += np.einsum(
                    "ptx,qtx->pqt", first[:, a], second[:, b]
                )

    reach = axis.elements - 1
    offset = whole.astype(int) - (np.arange(4)[:, None] - 2)
    k, node = np.nonzero(abs(offset) <= reach)
    entries = values[:, :, k, which[node]] * weights[node] / axis.element_size
    base = np.arange(count**2).reshape(count, count, 1) * (2 * reach + 1) + reach
    # The correlation of p and q at −u is that of q and p at u, with the offset reversed.
    rows = np.stack([base + offset[k, node], base.transpose(1, 0, 2) - offset[k, node]])
    columns = np.broadcast_to(node, rows.shape)
    return sparse.csr_array(
        (np.broadcast_to(entries, rows.shape).ravel(), (rows.ravel(), columns.ravel())),
        shape=(count**2 * (2 * reach + 1), len(nodes)),
    )
