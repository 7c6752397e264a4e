"""The preconditioner of every operator in an orthonormal basis."""

import numpy as np

from wignerci.runtime.arrays import Array


class DiagonalPreconditioner:
    """S is 1, and the diagonal stands in for H."""

    orthonormal = True

    def __init__(self, diagonal: Array, quantum: float) -> None:
        # Correlation puts the lowest roots below the lowest diagonal element, by about a quantum.
        self.compliance = 1 / (diagonal - diagonal.min(initial=np.inf) + quantum)

    def precondition(self, residuals: Array, energies: Array) -> Array:
        residuals *= self.compliance
        return residuals
