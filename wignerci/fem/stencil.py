"""The interaction on a two-electron wavefunction Σ X[i, k] φᵢ(r₁)φₖ(r₂).

Nodes at the same place in successive elements along the last axis see the same integrals, shifted
by one entry of the table. So the columns of X are reordered into such *runs*, and handled as
`Lanes`.
"""

from typing import NamedTuple

import numpy as np

from wignerci.fem.integrals import Integrals
from wignerci.runtime import lanes
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources, slices

_ROWS_AT_ONCE = 16


class _Pairs(NamedTuple):
    """The pairs of row or run n are start[n] to start[n + 1] − 1.

    Each has an overlap, an offset into the table, and the row or the first column that it reads.
    """

    start: Array
    overlap: Array
    offset: Array
    source: Array


class Stencil:
    """result[i, k] = Σ (ij|km) X[j, m] for i in `nodes`, from the rows `reached` of X."""

    def __init__(self, integrals: Integrals, nodes: Array) -> None:
        mesh, two_body, self.nodes = integrals.mesh, integrals.two_body, nodes
        self._table, neighbours = two_body.table, mesh.neighbours
        row, slot = np.nonzero(neighbours[nodes] >= 0)
        pair = (nodes[row], slot)
        self.reached, source = np.unique(neighbours[pair], return_inverse=True)
        self._rows = _Pairs(_starts(row), integrals.overlap[pair], two_body.left[pair], source)

        last = mesh.axes[-1]
        line, along = np.divmod(np.arange(mesh.size), last.nodes)
        family = line * last.order + along % last.order
        self._order = np.lexsort((-along, family))
        self._place = np.argsort(self._order)
        family = family[self._order]
        lane = (np.arange(mesh.size) - np.searchsorted(family, family)) % lanes.WIDTH
        self._runs = np.append(np.flatnonzero(lane == 0), mesh.size)
        # Beside a wall, a run has a pair on only some of its lanes.
        column, slot = np.nonzero(neighbours[self._order] >= 0)
        run = np.searchsorted(self._runs, column, side="right") - 1
        _, first, count = np.unique(run * mesh.slots + slot, return_index=True, return_counts=True)
        pair, low = (self._order[column[first]], slot[first]), lane[column[first]]
        self._lanes = np.column_stack([low, low + count])
        self._columns = _Pairs(
            _starts(run[first]),
            integrals.overlap[pair],
            two_body.right[pair] - low,
            self._place[neighbours[pair]] - low,
        )

    def apply(self, source: Array, resources: Resources) -> Array:
        """The interaction is real, so the two parts of a complex X take turns."""
        result = np.empty((len(self.nodes), source.shape[1]), source.dtype)
        for part in (np.real, np.imag)[: 1 + np.iscomplexobj(source)]:
            self._apply_real(part(source), part(result), resources)
        return result

    def _apply_real(self, source: Array, result: Array, resources: Resources) -> None:
        ordered = np.empty(source.shape)

        def reorder(rows: slice) -> None:
            ordered[rows] = source[rows].take(self._order, axis=1)

        def fill(rows: slice) -> None:
            out = np.empty(result[rows].shape)
            arrays = (self._rows, self._columns, self._runs, self._lanes, self._table)
            _interact(*arrays, ordered, rows.start, out)
            result[rows] = out.take(self._place, axis=1)

        resources.map(reorder, slices(len(source), 8 * _ROWS_AT_ONCE, resources.threads))
        resources.map(fill, slices(len(result), _ROWS_AT_ONCE, resources.threads))


def _starts(owners: Array) -> Array:
    return np.append(0, np.bincount(owners).cumsum())


@kernel
def _interact(
    rows: _Pairs,
    columns: _Pairs,
    runs: Array,
    used_lanes: Array,
    table: Array,
    source: Array,
    first_row: int,
    out: Array,
) -> None:
    size = out.shape[1]
    for run in range(len(runs) - 1):
        for row in range(len(out)):
            total = lanes.zeros()
            for right in range(columns.start[run], columns.start[run + 1]):
                low, high = used_lanes[right, 0], used_lanes[right, 1]
                offset, column, sums = columns.offset[right], columns.source[right], lanes.zeros()
                for left in range(rows.start[first_row + row], rows.start[first_row + row + 1]):
                    at = np.uint64(left)
                    integrals = lanes.load(table, rows.offset[at] + offset, low, high)
                    values = lanes.load(source, rows.source[at] * size + column, low, high)
                    sums += rows.overlap[at] * lanes.real_product(integrals, values)
                total += columns.overlap[right] * sums
            lanes.store(out, row * size + runs[run], 0, runs[run + 1] - runs[run], total)
