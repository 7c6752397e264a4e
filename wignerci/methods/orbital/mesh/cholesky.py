"""The sparse Cholesky factor of h − σS, for a σ below every level."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wignerci.methods.orbital.mesh.eigenfunctions import Pencil
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel

# A factor has 2.4 to 3 times n·log₂n entries at every order, on meshes of up to 400 × 400.
_FILL = 3.5
# A shift that proves too small grows by this factor.
_RETREAT = 4.0


@dataclass(frozen=True)
class Cholesky:
    """h − `level`·S = C†C. With its columns taken in `order`, C is the triangle `upper`.

    `values` is always (functions, count).
    """

    level: float
    upper: sparse.csc_array
    order: Array

    @staticmethod
    def below(pencil: Pencil, energy: float, shift: float) -> "Cholesky":
        """At `shift` below `energy`, or as much lower as it takes to pass the lowest level."""
        h, s = pencil
        while True:
            matrix, options = (h - (energy - shift) * s).tocsc(), {"SymmetricMode": True}
            factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
            upper, order = factors.U, np.argsort(factors.perm_c)
            pivots = upper.diagonal().real
            if pivots.min() > 0 and np.array_equal(factors.perm_r, factors.perm_c):
                break
            shift *= _RETREAT
            del factors, upper
        del factors
        upper.sort_indices()
        upper.data *= (pivots**-0.5)[upper.indices]
        return Cholesky(energy - shift, upper, order)

    def solve(self, values: Array) -> Array:
        """(h − level·S)⁻¹ values."""
        return self.backward(self.forward(values))

    def forward(self, values: Array) -> Array:
        """(C†)⁻¹ values."""
        result = np.ascontiguousarray(values[self.order], self.upper.dtype)
        _forward(self.upper.indptr, self.upper.indices, self.upper.data, result)
        return result

    def backward(self, values: Array) -> Array:
        """C⁻¹ values."""
        ordered = np.array(values, self.upper.dtype, order="C")
        _backward(self.upper.indptr, self.upper.indices, self.upper.data, ordered)
        result = np.empty_like(ordered)
        result[self.order] = ordered
        return result


def cholesky_bytes(pencil: Pencil) -> tuple[int, int]:
    """What a factor holds, and the peak while it is computed: both triangles, twice."""
    h, size = pencil[0], pencil[0].shape[0]
    entry = h.dtype.itemsize + 4
    held = int(entry * _FILL * size * math.log2(size + 1))
    return held, 5 * held + 2 * entry * h.nnz


@kernel
def _forward(starts: Array, rows: Array, entries: Array, values: Array) -> None:
    for column in range(len(values)):
        last = starts[column + 1] - 1
        for at in range(starts[column], last):
            row, entry = np.uint64(rows[at]), np.conj(entries[at])
            for k in range(values.shape[1]):
                values[column, k] -= entry * values[row, k]
        for k in range(values.shape[1]):
            values[column, k] *= 1 / entries[last].real


@kernel
def _backward(starts: Array, rows: Array, entries: Array, values: Array) -> None:
    for column in range(len(values) - 1, -1, -1):
        last = starts[column + 1] - 1
        for k in range(values.shape[1]):
            values[column, k] *= 1 / entries[last].real
        for at in range(starts[column], last):
            row, entry = np.uint64(rows[at]), entries[at]
            for k in range(values.shape[1]):
                values[row, k] -= entry * values[column, k]
