"""The potential of many densities at once, by Fourier transform."""

import math

import numpy as np
from scipy import fft

from wignerci.fem.integrals import Integrals
from wignerci.runtime.arrays import Array

# Along an axis of up to this many elements, a matrix product is quicker than the FFT.
_MOST_DIRECT = 64


class _Fourier:
    """Along one axis: from its elements to waves, with padding, and back to the elements.

    The `real` one comes first on the way in, and keeps half the waves.
    """

    def __init__(self, axis: int, elements: int, real: bool) -> None:
        self._axis, self._elements, self._real = axis, elements, real
        self.length, self._matrices = fft.next_fast_len(2 * elements - 1, real=True), None
        if elements <= _MOST_DIRECT:
            self.length = 2 * elements - 1
            waves = np.arange(elements if real else self.length)
            phases = np.exp(-2j * np.pi / self.length * np.outer(waves, np.arange(self.length)))
            back = phases[:, elements - 1 :].conj().T * (1 + real * (waves > 0)) / self.length
            self._matrices = (phases[:, :elements].copy(), back.copy())

    def forward(self, values: Array) -> Array:
        if self._matrices:
            return self._times(self._matrices[0], values.astype(complex, copy=False))
        return (fft.rfft if self._real else fft.fft)(values, self.length, axis=self._axis)

    def back(self, values: Array) -> Array:
        if self._matrices:
            values = self._times(self._matrices[1], values)
            return values.real if self._real else values
        inverse = fft.irfft if self._real else fft.ifft
        values = inverse(values, self.length, axis=self._axis, overwrite_x=True)
        # Offset 0 stands at entry E − 1 of the table, so that is where the first element lands.
        own = slice(self._elements - 1, 2 * self._elements - 1)
        return values[(slice(None),) * self._axis + (own,)]

    def _times(self, matrix: Array, values: Array) -> Array:
        before, after = values.shape[: self._axis], values.shape[self._axis + 1 :]
        return (matrix @ values.reshape(*before, matrix.shape[1], -1)).reshape(*before, -1, *after)


class Convolution:
    """A density is a vector of values on the product grid, and ∬ρ w ρ′ = ρ · potentials(ρ′).

    Points are listed element by element. `places`, in the grid's shape, says where each stands.
    """

    def __init__(self, integrals: Integrals) -> None:
        mesh, axes = integrals.mesh, range(integrals.mesh.dimension)
        self._elements = [axis.elements for axis in mesh.axes]
        self._axes = [_Fourier(k, self._elements[k], real=k == axes[-1]) for k in axes]
        lengths = [axis.length for axis in self._axes]
        own = [2 * axis.order for axis in mesh.axes]
        self._points = math.prod(own)

        table = integrals.grid_table.transpose([3 * k + part for part in (2, 0, 1) for k in axes])
        waves = (*lengths[:-1], lengths[-1] // 2 + 1)
        spectrum = np.empty((*waves, *own, *own), complex)
        for point in np.ndindex(*own):  # One at a time, to spare the memory of two more tables.
            where = (*[slice(None)] * mesh.dimension, *point)
            spectrum[where] = fft.rfftn(table[where], lengths, axes=axes)
        self._spectrum = spectrum.reshape(*waves, self._points, self._points)

        number = np.arange(math.prod(self._elements) * self._points).reshape(self._elements + own)
        number = number.transpose([k + part for k in axes for part in (0, mesh.dimension)])
        self.places = number.reshape(np.multiply(self._elements, own))

    def potentials(self, densities: Array) -> Array:
        """(points, count) from (points, count)."""
        values = densities.reshape(*self._elements, self._points, -1)
        # Axis by axis, so that rows of padding are never transformed, on the way in or out.
        for axis in reversed(self._axes):
            values = axis.forward(values)
        values = self._spectrum @ values
        for axis in self._axes:
            values = axis.back(values)
        return values.reshape(densities.shape)
