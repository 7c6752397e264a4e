"""The potential of many densities at once, by fast Fourier transform."""

import math

import numpy as np
from scipy import fft

from wignerci.fem.integrals import Integrals
from wignerci.runtime.arrays import Array


class Convolution:
    """A density is a vector of values on the product grid, and ∬ρ w ρ′ = ρ · potentials(ρ′).

    Points are listed element by element. `places`, in the grid's shape, says where each stands.
    """

    def __init__(self, integrals: Integrals) -> None:
        mesh, axes = integrals.mesh, range(integrals.mesh.dimension)
        self._elements = [axis.elements for axis in mesh.axes]
        self._lengths = [fft.next_fast_len(2 * count - 1, real=True) for count in self._elements]
        own = [2 * axis.order for axis in mesh.axes]
        self._points = math.prod(own)

        table = integrals.grid_table.transpose([3 * k + part for part in (2, 0, 1) for k in axes])
        waves = (*self._lengths[:-1], self._lengths[-1] // 2 + 1)
        spectrum = np.empty((*waves, *own, *own), complex)
        for point in np.ndindex(*own):  # One at a time, to spare the memory of two more tables.
            where = (*[slice(None)] * mesh.dimension, *point)
            spectrum[where] = fft.rfftn(table[where], self._lengths, axes=axes)
        self._spectrum = spectrum.reshape(*waves, self._points, self._points)

        number = np.arange(math.prod(self._elements) * self._points).reshape(self._elements + own)
        number = number.transpose([k + part for k in axes for part in (0, mesh.dimension)])
        self.places = number.reshape(np.multiply(self._elements, own))

    def potentials(self, densities: Array) -> Array:
        """(points, count) from (points, count)."""
        values = densities.reshape(*self._elements, self._points, -1)
        # Axis by axis, so that rows of padding are never transformed, on the way in or out.
        *others, last = range(len(self._elements))
        values = fft.rfft(values, self._lengths[last], axis=last)
        for axis in others:
            values = fft.fft(values, self._lengths[axis], axis=axis)
        values = self._spectrum @ values
        for axis in others:
            values = self._centre(fft.ifft(values, axis=axis, overwrite_x=True), axis)
        return self._centre(fft.irfft(values, self._lengths[last], axis=last), last).reshape(
            densities.shape
        )

    def _centre(self, values: Array, axis: int) -> Array:
        """Offset 0 stands at entry E − 1 of the table, so that is where the first element lands."""
        count = self._elements[axis]
        return values[(slice(None),) * axis + (slice(count - 1, 2 * count - 1),)]
