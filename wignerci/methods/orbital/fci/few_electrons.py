"""One or two electrons in every orbital of the mesh, with no four-index integrals.

Two electrons have the wavefunction Σ X[i, k] φᵢ(r₁)φₖ(r₂), with X symmetric for the singlet and
antisymmetric for the triplet. The interaction is a stencil on X, and the rest of H is diagonal in
the one-electron eigenbasis.
"""

import numpy as np
from scipy import sparse

from wignerci.fem.integrals import Integrals
from wignerci.fem.stencil import Stencil
from wignerci.methods.orbital.ci.engine import Sector
from wignerci.methods.orbital.ci.preconditioner import DiagonalPreconditioner
from wignerci.methods.orbital.mesh.basis import Eigenbasis
from wignerci.methods.wavefunctions.determinant import DeterminantWavefunction
from wignerci.methods.wavefunctions.two_electrons import TwoElectronWavefunction
from wignerci.observables.mesh_state import Measurement
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

_ROWS_AT_ONCE = 16


class OneElectron(DiagonalPreconditioner):
    def __init__(
        self, integrals: Integrals, basis: Eigenbasis, sector: Sector, quantum: float
    ) -> None:
        self._integrals, self._mesh, self._basis = integrals, integrals.mesh, basis
        self._members = basis.irreps == sector.irrep
        super().__init__(basis.energies[self._members], quantum)

    def apply(self, vectors: Array, h_vectors: Array, s_vectors: Array) -> None:
        np.multiply(vectors, self._basis.energies[self._members], out=h_vectors)

    def wavefunction(self, vector: Array) -> DeterminantWavefunction:
        coefficients = np.zeros((self._mesh.size, 1), vector.dtype)
        coefficients[self._members, 0] = vector
        orbital = self._basis.to_mesh(coefficients)
        return DeterminantWavefunction.of_one_electron(self._integrals, orbital)

    def measure(self, vector: Array, probes: sparse.csr_array) -> Measurement:
        orbital, neighbours = self.wavefunction(vector).up[:, 0], self._mesh.neighbours
        up = orbital.conj()[:, None] * orbital[neighbours] * (neighbours >= 0)
        return Measurement(up, 0 * up, np.zeros(probes.shape), 0.75)


class TwoElectrons(DiagonalPreconditioner):
    """A vector lists, for irreps a ≤ b, the block of X between their eigenfunctions.

    Of a block with a = b it lists one triangle. Entries that stand for two are scaled by √2.
    """

    def __init__(
        self,
        integrals: Integrals,
        basis: Eigenbasis,
        sector: Sector,
        quantum: float,
        resources: Resources,
    ) -> None:
        self._integrals, self._basis, self._resources = integrals, basis, resources
        self._stencil = Stencil(integrals, basis.mirrors.representatives)
        self._spin, self._sign = sector.spin, 1.0 if sector.spin == 0 else -1.0
        irreps = range(basis.mirrors.count)
        self._couples = [(a, a ^ sector.irrep) for a in irreps if a <= a ^ sector.irrep]
        self._masks, diagonals = [], []
        for a, b in self._couples:
            sums = basis.energies[basis.irreps == a, None] + basis.energies[basis.irreps == b]
            mask = np.ones(sums.shape, dtype=bool)
            self._masks.append(np.triu(mask, int(sector.spin)) if a == b else mask)
            diagonals.append(sums[self._masks[-1]])
        self._edges = np.cumsum([0, *map(len, diagonals)])
        self._diagonal = np.concatenate(diagonals)
        super().__init__(self._diagonal, quantum)

    def apply(self, vectors: Array, h_vectors: Array, s_vectors: Array) -> None:
        for vector, h_vector in zip(vectors, h_vectors, strict=True):
            np.multiply(vector, self._diagonal, out=h_vector)
            h_vector += self._interact(vector)

    def measure(self, vector: Array, probes: sparse.csr_array) -> Measurement:
        mesh, neighbours = self._integrals.mesh, self._integrals.mesh.neighbours
        matrix, real = self._on_mesh(vector, np.arange(mesh.size)), neighbours >= 0
        overlap = mesh.matrix(self._integrals.overlap)
        each = np.zeros(neighbours.shape, vector.dtype)
        for rows in slices(mesh.size, _ROWS_AT_ONCE):
            each[rows] = np.einsum(
                "ki,isk->is", overlap @ matrix[rows].conj().T, matrix[neighbours[rows]]
            )
        each *= real

        pair = np.zeros(probes.shape)
        by_pair = probes.T.tocsr()
        for index in np.unique(probes.indices):
            first, second = matrix[index // mesh.slots], matrix[neighbours.flat[index]]
            where = slice(by_pair.indptr[index], by_pair.indptr[index + 1])
            pair[by_pair.indices[where]] += np.outer(
                by_pair.data[where], (first.conj()[:, None] * second[neighbours]).real * real
            )
        spin = self._spin
        return Measurement((1 + spin) * each, (1 - spin) * each, pair, spin * (spin + 1))

    def wavefunction(self, vector: Array) -> TwoElectronWavefunction:
        matrix = self._on_mesh(vector, np.arange(self._integrals.mesh.size))
        return TwoElectronWavefunction(self._integrals, matrix, self._spin)

    def _on_mesh(self, vector: Array, nodes: Array) -> Array:
        """The rows `nodes` of X."""
        blocks, folds = self._basis.blocks, self._basis.mirrors.folds

        def transform(number: int) -> Array:
            (a, b), mask = self._couples[number], self._masks[number]
            block = np.zeros(mask.shape, vector.dtype)
            block[mask] = vector[self._edges[number] : self._edges[number + 1]] / np.sqrt(2)
            if a == b:
                block += self._sign * block.T
                block[np.diag_indices_from(block)] /= np.sqrt(2)
            return blocks[a] @ (blocks[b] @ block.T).T

        folded = {}
        for (a, b), block in zip(
            self._couples, self._resources.map(transform, range(len(self._couples))), strict=True
        ):
            folded[a, b] = block
            if a != b:
                folded[b, a] = self._sign * block.T
        unfold = sparse.hstack([folds[b] for _, b in folded], format="csr")
        matrix = np.empty((len(nodes), self._integrals.mesh.size), vector.dtype)

        def fill(rows: slice) -> None:
            halves = np.hstack([folds[a][nodes[rows]] @ block for (a, _), block in folded.items()])
            matrix[rows] = (unfold @ halves.T).T

        folded = {key: np.ascontiguousarray(block) for key, block in folded.items()}
        self._resources.map(fill, slices(len(nodes), 8 * _ROWS_AT_ONCE))
        return matrix

    def _interact(self, vector: Array) -> Array:
        """Symmetry fixes the result from its rows on one node of each orbit."""
        blocks, mirrors, nodes = self._basis.blocks, self._basis.mirrors, self._stencil.nodes
        result = self._stencil.apply(self._on_mesh(vector, self._stencil.reached), self._resources)

        def transform(number: int) -> Array:
            a, b = self._couples[number]
            on_nodes = mirrors.folds[a][nodes]
            on_nodes.data = 1 / on_nodes.data
            folded = on_nodes.T @ (result @ mirrors.folds[b])
            block = blocks[a].project(blocks[b].project(folded.T).T)
            if a == b:
                block[np.diag_indices_from(block)] /= np.sqrt(2)
            return np.sqrt(2) * block[self._masks[number]]

        return np.concatenate(self._resources.map(transform, range(len(self._couples))))


def few_electron_bytes(size: int, electrons: int, dtype: np.dtype) -> int:
    """Beside the vectors: X, its folded blocks, and the stencil's own copy and result."""
    return 0 if electrons == 1 else dtype.itemsize * 4 * size**2
