"""The grid on which a product of two finite-element functions is known exactly by its values.

Such a product is continuous, and of degree 2·order in each element. So it equals Σ f(g)·L_g, where
L_g are the Lagrange functions of twice the order and g their nodes, and

    (ij|km) = Σ φᵢ(g)φⱼ(g) · W[g, h] · φₖ(h)φₘ(h),    W[g, h] = ∬L_g w L_h.

Each element owns 2·order points along an axis, starting at its lower end.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from wignerci.fem.axis import Axis
from wignerci.fem.mesh import Mesh
from wignerci.fem.two_body import interaction_table, table_bytes
from wignerci.model.interactions import Interaction
from wignerci.runtime.arrays import Array


def grid_shape(mesh: Mesh) -> tuple[int, ...]:
    """It counts the points on the lower walls, where every function vanishes."""
    return tuple(2 * axis.order * axis.elements for axis in mesh.axes)


def element_values(axis: Axis) -> Array:
    """(2·order, order + 1): the functions of one element at its own points."""
    return axis.shape_values(_doubled(axis).local_nodes[:-1]).T


def axis_values(axis: Axis) -> sparse.csr_array:
    """(points, nodes): every function of the axis at every point."""
    own = element_values(axis)
    element, point, local = np.indices((axis.elements, *own.shape)).reshape(3, -1)
    entries = (own[point, local], (element * len(own) + point, element * axis.order + local))
    return sparse.csr_array(entries)[:, 1:-1]


def grid_table(mesh: Mesh, interaction: Interaction) -> Array:
    """W. For each axis in turn: g within its element, h within its own, and the offset.

    The offset is the element of g less that of h, counted from 1 − elements.
    """
    table = interaction_table(mesh, interaction, [partial(_lagrange, axis) for axis in mesh.axes])
    layout = [n for a in mesh.axes for n in (2 * a.order, 2 * a.order, 2 * a.elements - 1)]
    return table.reshape(layout)


def grid_table_bytes(mesh: Mesh) -> int:
    """The most memory that `grid_table` takes, which also covers one more copy in another form."""
    return table_bytes(mesh, [2 * axis.order for axis in mesh.axes])


def grid_size(mesh: Mesh) -> int:
    return math.prod(grid_shape(mesh))


def _doubled(axis: Axis) -> Axis:
    return Axis(axis.lower, axis.upper, 2 * axis.nodes + 1, 2 * axis.order)


def _lagrange(axis: Axis, fraction: Array) -> Array:
    """(2·order, 2, ...): each L_g times the element's size, in the one to its left and its own."""
    doubled = _doubled(axis)
    heights = doubled.shape_values(doubled.local_nodes).diagonal() / axis.element_size
    values = doubled.shape_values(fraction) / heights.reshape(-1, *[1] * fraction.ndim)
    left = np.zeros_like(values[:-1])
    left[0] = values[-1]
    return np.stack([left, values[:-1]], axis=1)
