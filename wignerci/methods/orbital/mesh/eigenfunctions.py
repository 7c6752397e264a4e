"""All the solutions of h c = ε S c in one symmetry class."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy import sparse

from wignerci.runtime.arrays import Array

# Relative to the largest entry. A coupling between the axes this small changes no energy.
_SEPARATION_TOLERANCE = 1e-13

Pencil = tuple[sparse.csr_array, sparse.csr_array]


@dataclass(frozen=True)
class Eigenfunctions:
    """The columns of the Kronecker product of the square `factors`, which is never formed."""

    factors: tuple[Array, ...]

    def __len__(self) -> int:
        return math.prod(map(len, self.factors))

    def __matmul__(self, values: Array) -> Array:
        """`values` is (functions, count)."""
        if self.dtype.kind != "c" and values.dtype.kind == "c":  # Half the work of a complex one.
            return (self @ np.ascontiguousarray(values).view(float)).view(complex)
        shape, before = values.shape, 1
        for factor in self.factors if values.size else ():
            values = factor @ values.reshape(before, len(factor), -1)
            before *= len(factor)
        return values.reshape(shape)

    @property
    def dtype(self) -> np.dtype:
        return self.factors[0].dtype

    @cached_property
    def adjoint(self) -> "Eigenfunctions":
        """The conjugate transpose."""
        return Eigenfunctions(tuple(factor.conj().T for factor in self.factors))

    def on_rows(self, values: Array) -> Array:
        """The product with each row of `values` (count, functions), with no transposed copy."""
        *others, last = self.factors
        result = values.reshape(-1, len(last)) @ last.T if values.size else values
        for factor in others:
            result = factor @ result.reshape(len(values), len(factor), len(last))
        return result.reshape(values.shape)


def separate(pencil: Pencil, shape: tuple[int, ...]) -> list[Pencil]:
    """A pencil for each axis if h = hₓ ⊗ S_y + Sₓ ⊗ h_y on a grid of this `shape`; else itself.

    That holds whenever v = f(x) + g(y), and then a fine mesh costs next to nothing to diagonalise.
    """
    h, s = pencil
    if len(shape) != 2 or not 0 < math.prod(shape) == h.shape[0]:
        return [pencil]
    along_x, along_y = (slice(None, None, shape[1]),) * 2, (slice(shape[1]),) * 2
    h_x, s_x, s_y = h[along_x], s[along_x], s[along_y] / s[0, 0]
    h_y = (h[along_y] - h[0, 0] * s_y) / s[0, 0]
    rebuilt = (sparse.kron(h_x, s_y) + sparse.kron(s_x, h_y), sparse.kron(s_x, s_y))
    for whole, parts in zip(pencil, rebuilt, strict=True):
        if abs(whole - parts).max() > _SEPARATION_TOLERANCE * abs(whole).max():
            return [pencil]
    return [(h_x, s_x), (h_y, s_y)]


def diagonalise(pencils: list[Pencil]) -> tuple[Array, Eigenfunctions]:
    """The energies and eigenfunctions of what `separate` returns."""
    energies, factors = np.zeros(1), []
    for h, s in pencils:
        own, vectors = scipy.linalg.eigh(
            h.toarray(), s.toarray(), overwrite_a=True, overwrite_b=True
        )
        energies = np.add.outer(energies, own).ravel()
        factors.append(np.ascontiguousarray(vectors))
    return energies, Eigenfunctions(tuple(factors))
