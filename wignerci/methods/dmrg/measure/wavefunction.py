"""One root of a matrix product state, as the mesh's observables ask for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from wignerci.methods.dmrg.measure import spins
from wignerci.methods.dmrg.measure.densities import measure_densities
from wignerci.methods.dmrg.mpo.chain import Chain
from wignerci.methods.dmrg.mpo.operator import build_mpo
from wignerci.methods.dmrg.mps.state import Mps
from wignerci.methods.dmrg.mps.sweep import matrix_elements
from wignerci.methods.dmrg.mps.truncation import Truncation
from wignerci.observables.mesh_state import Measurement, WireWavefunction
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources


@dataclass(frozen=True)
class MpsWavefunction(WireWavefunction):
    """Multiplets of less weight than `negligible` are dropped before a measurement."""

    chain: Chain
    roots: Mps
    root: int
    negligible: float
    resources: Resources

    def measure(self, probes: sparse.csr_array) -> Measurement:
        found, chain, spin = measure_densities(self.chain, self._own), self.chain, self._own.end[1]
        neighbours, shares = chain.integrals.mesh.neighbours, chain.shares
        total = np.take_along_axis(found.matrix, neighbours, axis=1) * (neighbours >= 0)
        excess = (shares @ spins.polarisation(chain, self._own)).reshape(total.shape)
        pair = (probes @ shares) @ found.pairs @ shares.T / 2
        return Measurement((total + excess) / 2, (total - excess) / 2, pair, spin * (spin + 2) / 4)

    def density_matrix(self) -> tuple[sparse.sparray, Array]:
        matrix = measure_densities(self.chain, self._own).matrix
        return sparse.eye_array(len(matrix), format="csr"), matrix

    def elements(self, bras: Sequence[Self], operators: Array) -> Array:
        """States of the same spin are roots of the same tensors."""
        mpos = (build_mpo(self.chain, each, False, self.resources) for each in operators)
        matrices = np.array([matrix_elements(self.roots, mpo, self.resources) for mpo in mpos])
        return matrices[:, [bra.root for bra in bras], self.root].T

    def ordered_spins(self) -> Array:
        return spins.ordered_spins(self._own)

    def entanglement(self) -> Array:
        return spins.entanglement(self._own)

    @cached_property
    def _own(self) -> Mps:
        alone = self.roots.mixed(np.eye(self.roots.roots)[[self.root]])
        return alone.compressed(Truncation(self.negligible)).orthonormal()
