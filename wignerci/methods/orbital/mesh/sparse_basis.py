"""An orthonormal basis for a fine mesh on which h does not separate, so that it stays sparse."""

from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh
from wignerci.fem.one_body import overlap
from wignerci.methods.orbital.mesh.basis import ROUGH, Basis, Mirrors, Orbitals
from wignerci.methods.orbital.mesh.cholesky import Cholesky, cholesky_bytes
from wignerci.methods.orbital.mesh.eigenfunctions import Eigenfunctions, Pencil
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# The inverse is taken this share of the zero-point energy below the lowest level. That is near
# enough to part the levels of a strong field, and far enough to serve the excited ones.
_NEAR = 1 / 16
# Shifts are rounded to powers of this, which errs by a factor of 2 at most, so that orbitals share
# their factors. This many powers are in use at once.
_SHIFT_RATIO, _SHIFTS = 4.0, 6
# The first shift below the potential's bottom, as a share of the kinetic energy of one node.
_FIRST_SHIFT = 1e-7
# Lanczos needs this many vectors beyond twice the wanted ones to get through a cluster.
_LANCZOS_SPARE = 20


class SparseBasis(Basis):
    """Löwdin's functions S^(−1/2)·φ, folded into irreps.

    They depend on the mesh alone, so a state that is written in them need not store them. Wherever
    an `Eigenbasis` divides by its energies, this solves with a sparse factor of the whole h. So it
    is as good for a ring or in a strong field as for a potential that nearly separates.
    """

    def __init__(
        self, integrals: Integrals, mirrors: Mirrors, pencils: list[Pencil], resources: Resources
    ) -> None:
        self.mirrors, self._integrals = mirrors, integrals
        self._pencils, self._resources = pencils, resources
        self._inverse_root, self._root = (_overlap_power(integrals.mesh, p) for p in (-0.5, 0.5))
        self._unfold = sparse.hstack(mirrors.folds, format="csr")
        self._shifted = lru_cache(_SHIFTS)(self._factorise)
        self._states = lru_cache(2)(self._find_lowest)

    @property
    def dtype(self) -> np.dtype:
        return self._integrals.dtype

    def to_mesh(self, coefficients: Array) -> Array:
        return self._inverse_root @ (self._unfold @ coefficients)

    def from_dual(self, integrals: Array) -> Array:
        return self._unfold.T @ (self._inverse_root @ integrals)

    def lowest(self, count: int, accuracy: float = ROUGH) -> Orbitals:
        return self._states(count, accuracy)

    def inverse_root(self, values: Array, shifts: Array, adjoint: bool = False) -> Array:
        powers = np.rint(np.log(shifts) / np.log(_SHIFT_RATIO)).astype(int)
        powers = np.minimum(powers, powers.min() + _SHIFTS - 1)
        result = np.zeros_like(values)
        for power in np.unique(powers).tolist():
            for irrep, factor in enumerate(self._shifted(power)):
                rows = np.flatnonzero(self.irreps == irrep)
                part = np.ix_(rows, (powers == power) & values[rows].any(axis=0))
                if adjoint:
                    result[part] = factor.forward(self._within(irrep, self._root, values[part]))
                else:
                    result[part] = self._within(irrep, self._root, factor.backward(values[part]))
        return result

    def arrays(self) -> dict[str, Array]:
        return {}

    def one_body(self, irrep: int, values: Array) -> Array:
        """h on functions (members, count) of one irrep."""
        product = self._pencils[irrep][0] @ self._within(irrep, self._inverse_root, values)
        return self._within(irrep, self._inverse_root, product)

    def inverse(self, irrep: int, values: Array) -> Array:
        """Likewise (h − σ)⁻¹, with σ a little below that irrep's lowest level."""
        solved = self._near[irrep][1].solve(self._within(irrep, self._root, values))
        return self._within(irrep, self._root, solved)

    def _within(self, irrep: int, power: Eigenfunctions, values: Array) -> Array:
        fold = self.mirrors.folds[irrep]
        return fold.T @ (power @ (fold @ values))

    @cached_property
    def _near(self) -> list[tuple[float, Cholesky]]:
        """For each irrep, about its lowest level, and the factor just below that."""
        integrals, middle = self._integrals, self._integrals.mesh.slots // 2
        bottom = float(integrals.external[:, middle].min())
        shift = _FIRST_SHIFT * float(integrals.kinetic[:, middle].real.max())
        found = []
        for pencil in self._pencils:
            far = Cholesky.below(pencil, bottom, shift)
            lowest, level = float(self._lanczos(pencil, far, 1, ROUGH)[0][0]), far.level
            del far
            found.append((lowest, Cholesky.below(pencil, lowest, _NEAR * (lowest - level))))
        return found

    def _factorise(self, power: int) -> list[Cholesky]:
        lowest = min(energy for energy, _ in self._near)
        return [Cholesky.below(pencil, lowest, _SHIFT_RATIO**power) for pencil in self._pencils]

    def _find_lowest(self, count: int, accuracy: float) -> Orbitals:
        parts = zip(self._pencils, self._near, strict=True)
        found = [self._lanczos(pencil, near, count, accuracy) for pencil, (_, near) in parts]
        energies = np.concatenate([own for own, _ in found])
        order = np.argsort(energies, kind="stable")[:count]
        irreps = np.repeat(np.arange(len(found)), [len(own) for own, _ in found])[order]
        coefficients = np.zeros((len(self.irreps), len(order)), self.dtype)
        for irrep, (_, vectors) in enumerate(found):
            chosen = vectors[:, : np.count_nonzero(irreps == irrep)]
            place = np.ix_(self.irreps == irrep, irreps == irrep)
            coefficients[place] = self._within(irrep, self._root, chosen)
        return Orbitals(energies[order], coefficients, irreps)

    def _lanczos(
        self, pencil: Pencil, factor: Cholesky, count: int, accuracy: float
    ) -> tuple[Array, Array]:
        """The lowest solutions of h c = ε S c, by shift and invert."""
        (h, s), size, held = pencil, pencil[0].shape[0], 2 * count + _LANCZOS_SPARE
        if held >= size:
            return scipy.linalg.eigh(h.toarray(), s.toarray())

        def product(vector: Array) -> Array:
            self._resources.check()
            return factor.forward(s @ factor.backward(vector.reshape(-1, 1)))

        start = product(np.random.default_rng(0).standard_normal(size)).ravel()
        inverse = LinearOperator(h.shape, product, dtype=h.dtype)
        vectors = eigsh(inverse, count, v0=start, ncv=held, tol=accuracy)[1]
        # Complex vectors within a cluster do not come out orthogonal.
        vectors = factor.backward(np.linalg.qr(vectors)[0])
        energies, mixing = scipy.linalg.eigh(*(vectors.conj().T @ (m @ vectors) for m in pencil))
        return energies, vectors @ mixing


def sparse_basis_bytes(pencils: list[Pencil], orbitals: int) -> tuple[int, int]:
    """What the basis holds, and the peak while it grows, if so many `orbitals` are optimised."""
    held, peaks = zip(*map(cholesky_bytes, pencils), strict=True)
    vector = sum(h.shape[0] * h.dtype.itemsize for h, _ in pencils)
    kept = sum(held) * (1 + (_SHIFTS + 1) * bool(orbitals)) + 4 * (orbitals + 2) * vector
    return kept, kept + max(*peaks, (12 * orbitals + 3 * _LANCZOS_SPARE) * vector)


def _overlap_power(mesh: Mesh, power: float) -> Eigenfunctions:
    """S is a Kronecker product, and so is any power of it."""
    factors = []
    for line in (Mesh((axis,)) for axis in mesh.axes):
        values, vectors = np.linalg.eigh(line.matrix(overlap(line)).toarray())
        factors.append(vectors * values**power @ vectors.T)
    return Eigenfunctions(tuple(factors))
