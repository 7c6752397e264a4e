"""Spin functions of N electrons, and how they change when electrons trade places.

A wavefunction is Σₜ φ_t₁(r₁)…φ_tN(r_N) χ(t), with a vector χ(t) of spin amplitudes for each tuple t
of orbitals. Antisymmetry fixes χ of every reordering of t, so only sorted tuples are stored. Total
spin acts on χ alone: expanding χ in functions of spin S makes S exact.
"""

import itertools
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline


class Exchanges(NamedTuple):
    """Swapping electrons k and k + 1 sends χ[m] to own[k, m] χ[m] + mixed[k, m] χ[partner[k, m]].

    The sign of the antisymmetry is included.
    """

    own: Array
    mixed: Array
    partner: Array


@dataclass(frozen=True)
class SpinBasis:
    """Orthonormal spin functions, closed under permutations of the electrons.

    arrangements: (count, N), 0 for up and 1 for down, all with the same Sz.
    functions: (count, size), the expansion of each function in the arrangements.
    """

    arrangements: Array
    functions: Array

    @property
    def size(self) -> int:
        return self.functions.shape[1]

    @property
    def electrons(self) -> int:
        return self.arrangements.shape[1]

    def swap(self, first: int, second: int) -> Array:
        """(size, size): the operator that exchanges the spins of two electrons."""
        swapped = self.arrangements.copy()
        swapped[:, [first, second]] = swapped[:, [second, first]]
        return self.functions.T @ self.functions[self.index_of(swapped)]

    def index_of(self, arrangements: Array) -> Array:
        """Where each of `arrangements` (..., N) stands in `self.arrangements`."""
        digits = 2 ** np.arange(self.electrons)[::-1]
        return np.searchsorted(self.arrangements @ digits, arrangements @ digits)

    @cached_property
    def exchanges(self) -> Exchanges:
        own = np.zeros((self.electrons - 1, self.size))
        mixed, partner = np.zeros_like(own), np.zeros(own.shape, dtype=np.int64)
        for k in range(self.electrons - 1):
            matrix = -self.swap(k, k + 1)
            own[k] = matrix.diagonal()
            np.fill_diagonal(matrix, 0)
            partner[k] = abs(matrix).argmax(axis=1)
            mixed[k] = matrix[np.arange(self.size), partner[k]]
            partner[k] = np.where(abs(mixed[k]) > 1e-12, partner[k], np.arange(self.size))
        return Exchanges(own, mixed, partner)

    @cached_property
    def up_projectors(self) -> Array:
        """(N, size, size): the operator that keeps the part in which electron k points up."""
        return np.array(
            [(self.functions.T * up) @ self.functions for up in self.arrangements.T == 0]
        )

    @cached_property
    def spin_squared(self) -> Array:
        """(size, size): S², by Dirac's identity."""
        total = np.eye(self.size) * self.electrons * (4 - self.electrons) / 4
        for first, second in itertools.combinations(range(self.electrons), 2):
            total += self.swap(first, second)
        return total

    def pairing(self, pattern: int) -> Array:
        """(size, size): keeps the part in which electrons that share an orbital form a singlet."""
        projector = np.eye(self.size)
        for k in range(self.electrons - 1):
            if pattern >> k & 1:
                projector = (projector - projector @ self.swap(k, k + 1)) / 2
        return projector

    def reordering(self, places: Array) -> Array:
        """(size, size): the map of amplitudes when the entry k of a tuple moves to `places[k]`."""
        matrix = np.eye(self.size)
        reorder(self.exchanges, np.array(places, dtype=np.int64), matrix)
        return matrix


def pairing_patterns(rows: Array) -> Array:
    """For each sorted tuple, a number whose bit k says that entries k and k + 1 are equal."""
    patterns = np.zeros(len(rows), dtype=np.int32)
    for k in range(rows.shape[1] - 1):
        patterns[rows[:, k] == rows[:, k + 1]] += 1 << k
    return patterns


@cache
def arrangement_basis(electrons: int, sz: float) -> SpinBasis:
    """The plain arrangements of up and down spins, as in single determinants."""
    downs = round(electrons / 2 - sz)
    rows = [row for row in itertools.product((0, 1), repeat=electrons) if sum(row) == downs]
    return SpinBasis(np.array(rows, dtype=np.int64).reshape(len(rows), -1), np.eye(len(rows)))


@cache
def total_spin_basis(electrons: int, spin: float, sz: float) -> SpinBasis:
    """The functions of total spin S, coupled one electron at a time. Amplitudes serve every Sz."""
    arrangements = arrangement_basis(electrons, sz).arrangements
    steps = 0.5 - arrangements
    projection = steps.cumsum(axis=1)
    # A coupling path is itself a sequence of steps ±½, whose running total is never negative.
    paths = 0.5 - arrangement_basis(electrons, spin).arrangements
    paths = paths[(paths.cumsum(axis=1) >= 0).all(axis=1)]
    raises, total = (paths > 0)[None], paths.cumsum(axis=1)[None]
    aligned = (2 * steps * projection)[:, None]
    # Clebsch–Gordan coefficients for adding one spin ½.
    squared = np.where(
        raises,
        (total + aligned) / np.maximum(2 * total, 1),
        (total + 1 - aligned) / (2 * total + 2),
    )
    sign = np.where(raises, 1.0, -2 * steps[:, None])
    return SpinBasis(arrangements, (sign * np.sqrt(np.maximum(squared, 0))).prod(axis=2))


@inline
def reorder(exchanges: Exchanges, places: Array, amplitudes: Array) -> None:
    """Move entry k of a tuple to `places[k]`, and update its `amplitudes` (size, columns).

    `places` is left sorted.
    """
    own, mixed, partner = exchanges
    for start in range(1, len(places)):
        k = start - 1
        while k >= 0 and places[k] > places[k + 1]:
            places[k], places[k + 1] = places[k + 1], places[k]
            for m in range(amplitudes.shape[0]):
                n = partner[k, m]
                if n == m:
                    for column in range(amplitudes.shape[1]):
                        amplitudes[m, column] *= own[k, m]
                elif n > m:
                    for column in range(amplitudes.shape[1]):
                        a, b = amplitudes[m, column], amplitudes[n, column]
                        amplitudes[m, column] = own[k, m] * a + mixed[k, m] * b
                        amplitudes[n, column] = own[k, n] * b + mixed[k, n] * a
            k -= 1
