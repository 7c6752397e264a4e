"""The potential of many pair densities at once, by fast Fourier transform."""

import math
from functools import reduce

import numpy as np
from scipy import fft, sparse

from wignerci.fem.integrals import Integrals
from wignerci.fem.two_body import independent_shapes
from wignerci.runtime.arrays import Array


class Convolution:
    """Pairs with the same shape in the same element are the same function, called a *cell*.

    A density is a vector of charges, one for each independent cell, and the two-body table is a
    convolution on such vectors: ∬ρ w ρ′ = charges · potentials(charges′).
    """

    def __init__(self, integrals: Integrals) -> None:
        mesh, two_body = integrals.mesh, integrals.two_body
        elements = [axis.elements for axis in mesh.axes]
        kept, expansions = zip(*map(independent_shapes, mesh.axes), strict=True)
        self._expansion = reduce(np.kron, expansions)
        self._elements, (self._shapes, all_shapes) = elements, self._expansion.shape
        self._lengths = [fft.next_fast_len(2 * count - 1, real=True) for count in elements]
        self._axes = tuple(range(mesh.dimension))

        layout = [
            n for s, e in zip(two_body.shapes, elements, strict=True) for n in (s, s, 2 * e - 1)
        ]
        order = [3 * axis + part for part in (2, 0, 1) for axis in self._axes]
        chosen = [
            x for own, e in zip(kept, elements, strict=True) for x in (own, own, range(2 * e - 1))
        ]
        table = two_body.table.reshape(layout)[np.ix_(*chosen)].transpose(order)
        table = table.reshape(*table.shape[: mesh.dimension], self._shapes, self._shapes)
        self._spectrum = fft.rfftn(table, self._lengths, axes=self._axes)

        pairs = np.flatnonzero(mesh.neighbours >= 0)
        self._gather = sparse.csr_array(
            (integrals.overlap.ravel()[pairs], (two_body.cell.ravel()[pairs], pairs)),
            shape=(math.prod(elements) * all_shapes, mesh.neighbours.size),
        )
        self._scatter = self._gather.T.tocsr()

    @property
    def cells(self) -> int:
        return math.prod(self._elements) * self._shapes

    def charges(self, densities: Array) -> Array:
        """(cells, count), from flattened pair arrays (size·slots, count)."""
        return self._in_each_element(self._expansion, self._gather @ densities)

    def on_pairs(self, potentials: Array) -> Array:
        """The transpose of `charges`: the integral of each potential with every pair."""
        return self._scatter @ self._in_each_element(self._expansion.T, potentials)

    def potentials(self, charges: Array) -> Array:
        """(cells, count) from (cells, count)."""
        values = charges.reshape(*self._elements, self._shapes, -1)
        # Axis by axis, so that rows of padding are never transformed, on the way in or out.
        *others, last = self._axes
        values = fft.rfft(values, self._lengths[last], axis=last)
        for axis in others:
            values = fft.fft(values, self._lengths[axis], axis=axis)
        values = self._spectrum @ values
        for axis in others:
            values = self._centre(fft.ifft(values, axis=axis, overwrite_x=True), axis)
        return self._centre(fft.irfft(values, self._lengths[last], axis=last), last).reshape(
            charges.shape
        )

    def _in_each_element(self, matrix: Array, values: Array) -> Array:
        if len(matrix) == matrix.shape[1]:  # At order 1 every shape is independent.
            return values
        by_element = values.reshape(-1, matrix.shape[1], values.shape[1])
        return (matrix @ by_element).reshape(-1, values.shape[1])

    def _centre(self, values: Array, axis: int) -> Array:
        """Offset 0 stands at entry E − 1 of the table, so that is where the first element lands."""
        count = self._elements[axis]
        return values[(slice(None),) * axis + (slice(count - 1, 2 * count - 1),)]
