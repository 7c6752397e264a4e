"""Hc and Sc in one sector, from the blocks of spatial elements."""

import numpy as np

from wignerci.arrays import Array
from wignerci.manybody.layout import Layout, pack, to_amplitudes
from wignerci.manybody.spin import Exchanges, reorder
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources
from wignerci.selected.configurations import PLACE_BITS, PLACE_MASK
from wignerci.selected.couplings import Block
from wignerci.selected.sectors import Sector

# From this many amplitudes for each column, it is faster to vectorise over them than along a row.
_WIDE = 8


def column_amplitudes(block: Block, sector: Sector, amplitudes: Array) -> Array:
    """(columns, width·count): `amplitudes` (set, width, count) carried to the block's columns."""
    columns = np.empty((len(block.owner), *amplitudes.shape[1:]), dtype=amplitudes.dtype)
    _carry(block, sector.spins.exchanges, sector.irrep, amplitudes, columns)
    return columns.reshape(len(columns), amplitudes[0].size)


def multiply(block: Block, sector: Sector, amplitudes: Array) -> Array:
    """(2, rows, width, count): the amplitudes of Hc and of Sc on the rows of `block`."""
    columns = column_amplitudes(block, sector, amplitudes)
    products = np.empty((2, block.rows, columns.shape[1]), dtype=amplitudes.dtype)
    _multiply(block, columns, products[0], products[1])
    return products.reshape(2, block.rows, *amplitudes.shape[1:])


class SetOperator:
    """The pencil (H, S) of one sector on one set, for the Davidson solver."""

    orthonormal = False

    def __init__(
        self,
        matrix: list[tuple[slice, Block]],
        sector: Sector,
        layout: Layout,
        stiffness: Array,
        resources: Resources,
    ) -> None:
        """`stiffness` is positive, and stands in for the diagonal of H − E·S on each row."""
        self._matrix, self._sector, self._layout = matrix, sector, layout
        self._resources = resources
        self.compliance = layout.spread(1 / stiffness)

    def apply(self, vectors: Array, h_vectors: Array, s_vectors: Array) -> None:
        amplitudes = to_amplitudes(self._layout, vectors, self._resources)

        def apply_block(located: tuple[slice, Block]) -> None:
            rows, block = located
            h_rows, s_rows = multiply(block, self._sector, amplitudes)
            pack(self._layout, rows.start, h_rows, h_vectors)
            pack(self._layout, rows.start, s_rows, s_vectors)

        self._resources.map(apply_block, self._matrix)

    def precondition(self, residuals: Array, energies: Array) -> Array:
        residuals *= self.compliance
        return residuals


@kernel
def _carry(block: Block, exchanges: Exchanges, irrep: Array, source: Array, out: Array) -> None:
    partners, count = irrep.shape[1], source.shape[2]
    spins = source.shape[1] // partners
    places = np.empty(len(exchanges.own) + 1, dtype=np.int64)
    by_spin = out.reshape(len(out), spins, partners * count)
    for column in range(len(out)):
        owner, operation = np.uint32(block.owner[column]), np.uint8(block.operation[column])
        for a in range(partners):
            for b in range(partners):
                weight = irrep[operation, a, b]
                if weight != 0:  # Every representation has one entry in each row.
                    for m in range(spins):
                        for v in range(count):
                            out[column, m * partners + a, v] = (
                                weight * source[owner, m * partners + b, v]
                            )
        for k in range(len(places)):
            places[k] = block.places[column] >> (PLACE_BITS * k) & PLACE_MASK
        reorder(exchanges, places, by_spin[column])


@kernel
def _multiply(block: Block, columns: Array, h_rows: Array, s_rows: Array) -> None:
    width = columns.shape[1]
    for row in range(len(h_rows)):
        start, stop = block.row_start[row], block.row_start[row + 1]
        for m in range(width):
            h_rows[row, m] = s_rows[row, m] = 0
        if width >= _WIDE:
            for at in range(start, stop):
                column, h, s = block.column[at], block.hamiltonian[at], block.overlap[at]
                for m in range(width):
                    value = columns[column, m]
                    h_rows[row, m] += h * value
                    s_rows[row, m] += s * value
        else:
            for m in range(width):
                h_sum, s_sum = h_rows[row, m], s_rows[row, m]
                for at in range(start, stop):
                    value = columns[block.column[at], m]
                    h_sum += block.hamiltonian[at] * value
                    s_sum += block.overlap[at] * value
                h_rows[row, m], s_rows[row, m] = h_sum, s_sum
