"""Hc and Sc in one sector, from the blocks of spatial elements."""

import numpy as np

from wignerci.manybody.layout import Layout, pack, to_amplitudes
from wignerci.manybody.spin import Exchanges, reorder
from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.space.configurations import PLACE_BITS, PLACE_MASK
from wignerci.methods.selected.space.sectors import Sector
from wignerci.runtime import lanes
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources

# A panel of this many columns is long enough to vectorise, and stays in the first cache.
_PANEL = 128


def column_amplitudes(block: Block, sector: Sector, amplitudes: Array) -> Array:
    """(columns, width·count): `amplitudes` (set, width, count) carried to the block's columns."""
    columns = np.empty((len(block.owner), amplitudes[0].size), dtype=amplitudes.dtype)
    _carry(block, sector.spins.exchanges, sector.irrep, amplitudes, columns)
    return columns


def multiply(block: Block, sector: Sector, amplitudes: Array) -> Array:
    """(2, rows, width, count): the amplitudes of Hc and of Sc on the rows of `block`."""
    products = multiply_columns(block, column_amplitudes(block, sector, amplitudes))
    return products.reshape(2, block.rows, *amplitudes.shape[1:])


def multiply_columns(block: Block, columns: Array) -> Array:
    """(2, rows, width·count), from `column_amplitudes`."""
    products = np.empty((2, block.rows, columns.shape[1]), dtype=columns.dtype)
    _multiply(block, columns, np.arange(block.rows + 1), products[0], products[1])
    return products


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

        shared = (self._sector.spins.exchanges, self._sector.irrep, self._layout, amplitudes)

        def apply_block(located: tuple[slice, Block]) -> None:
            _apply(located[1], located[0].start, *shared, h_vectors, s_vectors)

        self._resources.map(apply_block, self._matrix)

    def precondition(self, residuals: Array, energies: Array) -> Array:
        residuals *= self.compliance
        return residuals


@kernel
def _apply(
    block: Block,
    first: int,
    exchanges: Exchanges,
    irrep: Array,
    layout: Layout,
    amplitudes: Array,
    h_vectors: Array,
    s_vectors: Array,
) -> None:
    """A block's whole share of a product, so that its thread takes the interpreter lock once."""
    rows, (_, width, count) = len(block.row_start) - 1, amplitudes.shape
    columns = np.empty((len(block.owner), width * count), dtype=amplitudes.dtype)
    h_rows = np.empty((rows, width * count), dtype=amplitudes.dtype)
    s_rows = np.empty((rows, width * count), dtype=amplitudes.dtype)
    _carry(block, exchanges, irrep, amplitudes, columns)
    _multiply(block, columns, layout.start[first : first + rows + 1], h_rows, s_rows)
    pack(layout, first, h_rows.reshape(rows, width, count), h_vectors)
    pack(layout, first, s_rows.reshape(rows, width, count), s_vectors)


@kernel
def _carry(block: Block, exchanges: Exchanges, irrep: Array, source: Array, out: Array) -> None:
    """Successive columns with the same operation and places are reordered together, as a panel."""
    partners, count = irrep.shape[1], source.shape[2]
    spins = source.shape[1] // partners
    places = np.empty(len(exchanges.own) + 1, dtype=np.int64)
    buffer = np.empty(source[:1].size * _PANEL, dtype=source.dtype)
    first = 0
    while first < len(out):
        operation, code, length = np.uint8(block.operation[first]), block.places[first], 1
        while (
            length < min(_PANEL, len(out) - first)
            and block.places[first + length] == code
            and block.operation[first + length] == operation
        ):
            length += 1
        for entry in range(spins * partners):
            a = entry % partners
            b = 0 if irrep[operation, a, 0] != 0 else 1  # Each row of an irrep has one entry.
            weight, read = irrep[operation, a, b], np.uint32(entry - a + b)
            for v in range(count):
                at = np.uint64((entry * count + v) * length)
                for k in range(np.uint64(length)):
                    owner = np.uint32(block.owner[np.uint64(first) + k])
                    buffer[at + k] = weight * source[owner, read, v]
        for k in range(len(places)):
            places[k] = code >> (PLACE_BITS * k) & PLACE_MASK
        reorder(exchanges, places, buffer[: out.shape[1] * length].reshape(spins, -1))
        for m in range(out.shape[1]):
            for k in range(np.uint64(length)):
                out[np.uint64(first) + k, m] = buffer[np.uint64(m * length) + k]
        first += length


@kernel
def _multiply(block: Block, columns: Array, entries: Array, h_rows: Array, s_rows: Array) -> None:
    """Rows at which `entries` does not rise have no allowed amplitudes, and are left out."""
    width, flat = columns.shape[1], columns.ravel()
    for row in range(len(h_rows)):
        start, stop = np.uint64(block.row_start[row]), np.uint64(block.row_start[row + 1])
        if entries[row] == entries[row + 1]:
            continue
        if width == 1:  # The compiler vectorises this loop along the row.
            h_sum = s_sum = flat.dtype.type(0)
            for at in range(start, stop):
                h_sum += block.hamiltonian[at] * flat[block.column[at]]
                s_sum += block.overlap[at] * flat[block.column[at]]
            h_rows[row, 0], s_rows[row, 0] = h_sum, s_sum
            continue
        for m in range(0, width, lanes.lane_count(columns)):
            # Two sums take turns, so that neither waits for its own last addition.
            h_sums = s_sums = h_other = s_other = lanes.zeros()
            for at in range(start, stop):
                values = lanes.load(columns, block.column[at] * width + m, 0, width - m)
                h_sums, h_other = h_other + block.hamiltonian[at] * values, h_sums
                s_sums, s_other = s_other + block.overlap[at] * values, s_sums
            lanes.store(h_rows, row * width + m, 0, width - m, h_sums + h_other)
            lanes.store(s_rows, row * width + m, 0, width - m, s_sums + s_other)
