"""Quadrature over x₁ < x₂ < … < x_N.

Nested integrals are a differential equation, and the weights are those of Gauss collocation for
it. With s points in a panel their order is 2s, although the region's edges cut through the panels.
"""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from wignerci.fem.axis import Axis, gauss_rule
from wignerci.methods.wavefunctions.expansion import Targets
from wignerci.runtime.arrays import Array

# The points in a panel that ignores the mesh, and in a window of small elements.
_POINTS = 6
# Panels of their own leave out this many electrons at each end, and blur at most this many.
_TAIL, _BLURRED = 1e-7, 1e-3
# Panels share this power of the density equally, so that they are wide only where it is very low.
_GRADING = 0.25


def on_elements(axis: Axis, functions: Array | sparse.sparray, points: float) -> Targets:
    """With about so many `points` in each element. Even the fewest hold the functions exactly."""
    each = int(np.clip(points, axis.order + 1, 2 * axis.order + 3))
    return _rule(axis, functions, _element_edges(axis), each)


def for_orbitals(axis: Axis, orbitals: Array, matrix: Array, points: int) -> Targets:
    """With about so many `points` where the density matrix, `matrix`, has any charge."""
    x, weights = axis.quadrature()
    values = _values(axis, x) @ orbitals
    density = np.maximum(np.sum((values @ matrix) * values, axis=1), 0.0)
    charge = np.cumsum(weights * density)
    first, last = np.searchsorted(charge, [_TAIL, charge[-1] - _TAIL])
    inside = slice(max(first - 1, 0), last + 2)
    elements = math.ceil(np.ptp(x[inside]) / axis.element_size)
    share = np.cumsum((weights * density**_GRADING)[inside])
    while points < elements * (axis.order + 1):
        marks = np.linspace(share[0], share[-1], -(-points // _POINTS) + 1)
        rule = _rule(axis, orbitals, np.interp(marks, share, x[inside]), _POINTS)
        if charge[-1] - np.sum((rule.values @ matrix) * rule.values) < _BLURRED:
            return rule
        points += _POINTS
    return on_elements(axis, orbitals, points / elements)


def _rule(axis: Axis, functions: Array | sparse.sparray, edges: Array, each: int) -> Targets:
    """Its targets are the panels' Lagrange polynomials on Gauss points, which are orthonormal."""
    nodes, weights = legendre.leggauss(each)
    lagrange = np.linalg.inv(legendre.legvander(nodes, each - 1))
    cuts = np.union1d(edges, np.clip(_element_edges(axis), edges[0], edges[-1]))
    x, dx = gauss_rule(cuts, each + axis.order)
    panel = np.clip(np.searchsorted(edges, x) - 1, 0, len(edges) - 2)
    half = np.diff(edges)[panel] / 2
    shapes = legendre.legval((x - edges[panel]) / half - 1, lagrange)
    shapes *= dx / np.sqrt(weights[:, None] * half)
    target, point = panel * each + np.arange(each)[:, None], np.tile(np.arange(len(x)), each)
    values = sparse.csr_array((shapes.ravel(), (target.ravel(), point))) @ _values(axis, x)
    values = values @ functions

    count = values.shape[0]
    within = legendre.legval(nodes, legendre.legint(lagrange, lbnd=-1)) / weights[:, None]
    order = np.triu(np.ones((count, count)))
    for start in range(0, count, each):
        order[start : start + each, start : start + each] = within
    step = each * max(_POINTS // each, 1)
    windows = [slice(start, min(start + step, count)) for start in range(0, count, step)]
    return Targets(values.toarray() if sparse.issparse(values) else values, order, windows)


def _element_edges(axis: Axis) -> Array:
    return np.linspace(axis.lower, axis.upper, axis.elements + 1)


def _values(axis: Axis, x: Array) -> sparse.csr_array:
    """(points, nodes): φᵢ(x)."""
    position = (x - axis.lower) / axis.element_size
    element = np.clip(position.astype(int), 0, axis.elements - 1)
    node = element * axis.order + np.arange(axis.order + 1)[:, None]
    point = np.tile(np.arange(len(x)), axis.order + 1)
    entries = (axis.shape_values(position - element).ravel(), (point, node.ravel()))
    return sparse.csr_array(entries, shape=(len(x), axis.nodes + 2))[:, 1:-1]
