"""Between the mesh and a set of orbitals: integrals one way, forces and densities the other."""

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.fem.convolution import Convolution
from wignerci.fem.integrals import Integrals
from wignerci.manybody.solver import Measurement
from wignerci.orbital.pairs import DensityMatrices, OrbitalIntegrals, OrbitalPairs, PairBlock
from wignerci.runtime.resources import Resources, slices

# Pair densities are handled in batches of about this many numbers, which stay in the cache.
_BATCH = 2**17
_ROWS_AT_ONCE = 128


class Transform:
    """`orbitals` is always (nodes, count), as coefficients of the finite-element functions."""

    def __init__(self, integrals: Integrals, resources: Resources) -> None:
        self._mesh, self._resources = integrals.mesh, resources
        self._convolution = Convolution(integrals)
        self._scatter = self._convolution.gather.T.tocsr()
        self.one_body = integrals.mesh.matrix(integrals.one_body)
        self.overlap = integrals.mesh.matrix(integrals.overlap)
        self._batch = max(_BATCH // self._mesh.neighbours.size, 8)

    def integrals(self, orbitals: Array, pairs: OrbitalPairs) -> OrbitalIntegrals:
        two_body = np.empty(pairs.size)
        for block in pairs.blocks:
            charges = np.empty((self._convolution.cells, len(block.first)))
            potentials = self._potentials(orbitals, block, charges)
            self._multiply(charges.T, potentials, block.matrix(two_body))
        return OrbitalIntegrals(pairs, orbitals.T @ (self.one_body @ orbitals), two_body)

    def energy_and_gradient(
        self, orbitals: Array, pairs: OrbitalPairs, densities: DensityMatrices
    ) -> tuple[float, Array]:
        """The energy at fixed density matrices, and its derivative in `orbitals`."""
        gradient = 2 * (self.one_body @ orbitals) @ densities.one_body
        two_body_gradient = np.zeros_like(gradient)
        for block in pairs.blocks:
            potentials, weights = self._potentials(orbitals, block), block.matrix(densities.pair)

            def pull(
                part: slice,
                block: PairBlock = block,
                potentials: Array = potentials,
                weights: Array = weights,
            ) -> Array:
                force = self._scatter @ (potentials @ (weights[part].T + weights[:, part]))
                force = force.reshape(*self._mesh.neighbours.shape, -1)
                total = np.zeros_like(orbitals)
                for own, other in ((block.first, block.second), (block.second, block.first)):
                    pulled = np.einsum(
                        "isk,isk->ik", force, orbitals[:, other[part]][self._mesh.neighbours]
                    )
                    total += pulled @ (own[part, None] == np.arange(orbitals.shape[1]))
                return total

            two_body_gradient += sum(
                self._resources.map(pull, slices(len(block.first), self._batch))
            )
        # The two parts are of degree 2 and 4 in the orbitals, so their gradients give their values.
        energy = np.vdot(orbitals, gradient) / 2 + np.vdot(orbitals, two_body_gradient) / 4
        return float(energy), gradient + two_body_gradient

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
            probed = np.hstack([probes @ self._products(orbitals, block, part) for part in parts])
            conditional = (probed @ weights + probed @ weights.T) / 2
            for part in parts:
                pair += conditional[:, part] @ self._products(orbitals, block, part).T
        up, down = (
            np.einsum("ik,isk->is", orbitals @ matrix, orbitals[neighbours]) * (neighbours >= 0)
            for matrix in (densities.up, densities.down)
        )
        return Measurement(up, down, pair, spin_squared)

    def bytes_for(self, orbitals: int, irreps: int) -> int:
        """The peak of any method here, beside the packed arrays."""
        block = orbitals * (orbitals + 1) // 2 // irreps + orbitals
        batches = 16 * self._resources.threads * self._batch * self._mesh.neighbours.size
        return 8 * (
            3 * self._convolution.cells * block
            + batches
            + 2 * orbitals * self._mesh.neighbours.size
        )

    def _products(self, orbitals: Array, block: PairBlock, part: slice) -> Array:
        """(size·slots, pairs): the product of each pair of orbitals, as a flattened pair array."""
        products = orbitals[:, block.second[part]][self._mesh.neighbours]
        products *= orbitals[:, None, block.first[part]]
        return products.reshape(self._mesh.neighbours.size, -1)

    def _potentials(self, orbitals: Array, block: PairBlock, kept: Array | None = None) -> Array:
        """(cells, pairs): those of the products of orbitals. `kept` receives their charges."""
        potentials = np.empty((self._convolution.cells, len(block.first)))

        def fill(part: slice) -> None:
            charges = self._convolution.gather @ self._products(orbitals, block, part)
            potentials[:, part] = self._convolution.potentials(charges)
            if kept is not None:
                kept[:, part] = charges

        self._resources.map(fill, slices(len(block.first), self._batch))
        return potentials

    def _multiply(self, left: Array, right: Array, out: Array) -> None:
        parts = slices(len(left), _ROWS_AT_ONCE)
        self._resources.map(lambda rows: np.matmul(left[rows], right, out=out[rows]), parts)
