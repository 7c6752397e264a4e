"""Between the mesh and a set of orbitals: integrals one way, forces and densities the other."""

import numpy as np
from scipy import sparse

from wignerci.fem.convolution import Convolution
from wignerci.fem.integrals import Integrals
from wignerci.methods.orbital.pairs import (
    DensityMatrices,
    OrbitalIntegrals,
    OrbitalPairs,
    PairBlock,
    block_length,
)
from wignerci.observables.mesh_state import Measurement
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

# Pair densities are handled in batches of about this many numbers, which stay in the cache.
_BATCH = 2**17
# Matrix products need wider batches than that to run at full speed.
_WIDER_FOR_PRODUCTS = 2
_PIECES_AT_ONCE = 32


class Transform:
    """`orbitals` is always (nodes, count), as coefficients of the finite-element functions."""

    def __init__(self, integrals: Integrals, resources: Resources) -> None:
        self._mesh, self._resources = integrals.mesh, resources
        self._convolution = Convolution(integrals)
        self.one_body = integrals.mesh.matrix(integrals.one_body)
        self.overlap = integrals.mesh.matrix(integrals.overlap)
        self._batch = max(_BATCH // self._mesh.neighbours.size, 8)

    def integrals(self, orbitals: Array, pairs: OrbitalPairs) -> OrbitalIntegrals:
        two_body, potentials = np.empty(pairs.size), self._potentials(orbitals, pairs)

        def fill(piece: tuple[PairBlock, slice]) -> None:
            block, part = piece
            charges = self._charges(orbitals, pairs, block, part)
            block.matrix(two_body)[part] = charges.T @ potentials[:, : len(block.first)]

        self._resources.map(fill, self._pieces(pairs))
        return OrbitalIntegrals(pairs, orbitals.conj().T @ (self.one_body @ orbitals), two_body)

    def energy_and_gradient(
        self, orbitals: Array, pairs: OrbitalPairs, densities: DensityMatrices
    ) -> tuple[float, Array]:
        """The energy at fixed density matrices, and its derivative in `orbitals`.

        The derivative holds only for changes that keep each orbital's irrep.
        """
        potentials, neighbours = self._potentials(orbitals, pairs), self._mesh.neighbours

        def pull(piece: tuple[PairBlock, slice]) -> Array:
            block, part = piece
            weights = block.matrix(densities.pair)
            force = potentials[:, : len(weights)] @ (weights[part].T + weights[:, part])
            force = self._convolution.on_pairs(force).reshape(*neighbours.shape, -1)
            total = np.zeros_like(orbitals)
            for own, other, phase in (
                (block.first, block.second, pairs.phase),
                (block.second, block.first, np.conj(pairs.phase)),
            ):
                reached = orbitals.take(other[part], axis=1).take(neighbours, axis=0)
                pulled = np.einsum("isk,isk->ik", force, reached)
                total += pulled @ (phase * np.eye(orbitals.shape[1])[own[part]])
            return total

        gradient = 2 * (self.one_body @ orbitals) @ densities.one_body
        two_body_gradient, pieces = np.zeros_like(gradient), self._pieces(pairs)
        for wave in slices(len(pieces), _PIECES_AT_ONCE):
            two_body_gradient += sum(self._resources.map(pull, pieces[wave]))
        # The two parts are of degree 2 and 4 in the orbitals, so their gradients give their values.
        energy = np.vdot(orbitals, gradient) / 2 + np.vdot(orbitals, two_body_gradient) / 4
        return float(energy.real), gradient + two_body_gradient

    def measure(
        self,
        orbitals: Array,
        pairs: OrbitalPairs,
        densities: DensityMatrices,
        spin_squared: float,
        probes: sparse.csr_array,
    ) -> Measurement:
        neighbours = self._mesh.neighbours
        pair = np.zeros(probes.shape)
        for block in pairs.blocks:
            parts, weights = slices(len(block.first), self._batch), block.matrix(densities.pair)
            if not parts:
                continue
            probed = np.hstack(
                [probes @ self._products(orbitals, pairs, block, part) for part in parts]
            )
            conditional = (probed @ weights + probed @ weights.T) / 2
            for part in parts:
                pair += conditional[:, part] @ self._products(orbitals, pairs, block, part).T
        up, down = (
            np.einsum("ik,isk->is", (orbitals @ matrix).conj(), orbitals[neighbours])
            * (neighbours >= 0)
            for matrix in (densities.up, densities.down)
        )
        return Measurement(up, down, pair, spin_squared)

    def bytes_for(self, orbitals: int, irreps: int) -> int:
        """The peak of any method here, beside the packed arrays."""
        block = block_length(orbitals, irreps, self.one_body.dtype)
        batches = 16 * self._resources.threads * self._batch * self._mesh.neighbours.size
        gradients = (2 * self._mesh.slots + _PIECES_AT_ONCE) * orbitals * self._mesh.size
        return 16 * self._convolution.cells * block + self.one_body.dtype.itemsize * (
            batches + gradients
        )

    def _products(
        self, orbitals: Array, pairs: OrbitalPairs, block: PairBlock, part: slice
    ) -> Array:
        """(size·slots, pairs): f for each pair of orbitals, as a flattened pair array."""
        products = orbitals.take(block.second[part], axis=1).take(self._mesh.neighbours, axis=0)
        products *= pairs.phase * orbitals.take(block.first[part], axis=1).conj()[:, None]
        return products.real.reshape(self._mesh.neighbours.size, -1)

    def _charges(
        self, orbitals: Array, pairs: OrbitalPairs, block: PairBlock, part: slice
    ) -> Array:
        return self._convolution.charges(self._products(orbitals, pairs, block, part))

    def _potentials(self, orbitals: Array, pairs: OrbitalPairs) -> Array:
        """(cells, k): the potential of the k-th product of orbitals, summed over the blocks.

        Blocks differ in symmetry, so each feels only its own term, and one FFT serves them all.
        """
        longest = max(len(block.first) for block in pairs.blocks)
        potentials = np.empty((self._convolution.cells, longest))

        def fill(part: slice) -> None:
            charges = np.zeros((len(potentials), part.stop - part.start))
            for block in pairs.blocks:
                if count := len(block.first[part]):
                    charges[:, :count] += self._charges(orbitals, pairs, block, part)
            potentials[:, part] = self._convolution.potentials(charges)

        # The pieces decide the rounding, which an optimiser magnifies, so they ignore the threads.
        self._resources.map(fill, slices(longest, self._batch, multiple=2))
        return potentials

    def _pieces(self, pairs: OrbitalPairs) -> list[tuple[PairBlock, slice]]:
        return [
            (block, part)
            for block in pairs.blocks
            for part in slices(len(block.first), _WIDER_FOR_PRODUCTS * self._batch)
        ]
