"""Lower the energy by changing the orbitals, at fixed density matrices."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from wignerci.methods.orbital.mesh.basis import Basis
from wignerci.methods.orbital.pairs import DensityMatrices, OrbitalPairs
from wignerci.methods.orbital.workspace import Workspace
from wignerci.runtime.arrays import Array

# An orbital that is emptier than this is preconditioned as if it held this much.
_LEAST_OCCUPATION = 1e-9
_MEMORY = 30


@dataclass(frozen=True)
class Optimised:
    """`gain` is what the energy fell by, and `promise` what a Newton step from here would add."""

    orbitals: Array
    energy: float
    gain: float
    promise: float


@dataclass(frozen=True)
class Freedom:
    """What may change.

    allowed: (size, count), the functions of the basis that each orbital may contain.
    families: (count,), orbitals stay orthonormal within a family, such as those of one spin.
    mixing: whether rotations within a family matter. In full CI they do not.
    """

    allowed: Array
    families: Array
    mixing: bool


@dataclass(frozen=True)
class Effort:
    """Stop after this many `evaluations`, or once the promise is this share of the gain."""

    evaluations: int
    share_left: float = 0.0


def optimise(
    workspace: Workspace,
    orbitals: Array,
    pairs: OrbitalPairs,
    densities: DensityMatrices,
    freedom: Freedom,
    quantum: float,
    effort: Effort,
) -> Optimised:
    """Preconditioned L-BFGS on Y, for the orbitals Y(Y†Y)^(−1/2), in the workspace's basis."""
    basis, transform = workspace.basis, workspace.transform
    related = freedom.families[:, None] == freedom.families

    def energy_and_gradient(trial: Array) -> tuple[float, Array, Array]:
        values, vectors = np.linalg.eigh(_dot(trial, trial) * related)
        roots = np.sqrt(values)
        inverse_root = vectors / roots @ vectors.conj().T
        orthonormal = trial @ inverse_root * freedom.allowed
        energy, gradient = transform.energy_and_gradient(
            basis.to_mesh(orthonormal), pairs, densities
        )
        gradient = basis.from_dual(gradient) * freedom.allowed
        inner = _dot(vectors, _dot(trial, gradient) * related) @ vectors
        inner = (inner + inner.conj().T) / (np.outer(roots, roots) * (roots[:, None] + roots))
        gradient = gradient @ inverse_root - trial @ (vectors @ inner @ vectors.conj().T)
        return energy, gradient, orthonormal

    start_energy, raw = transform.energy_and_gradient(basis.to_mesh(orbitals), pairs, densities)
    raw = basis.from_dual(raw) * freedom.allowed
    fock = _dot(orbitals, raw) / 2 * related
    scaling = _Scaling(basis, orbitals, fock, densities.one_body * related, freedom, quantum)
    slope = scaling.transposed(raw - orbitals @ (fock + fock.conj().T))
    # L-BFGS first tries a step of length 1, so that is made the length of the Newton step.
    length = float(np.linalg.norm(slope))
    best = Optimised(orbitals, start_energy, 0.0, length**2 / 2)
    if best.promise < np.spacing(abs(start_energy)):
        return best

    def objective(step: Array) -> tuple[float, Array]:
        nonlocal best
        if not step.any():
            return 0.0, _as_real(slope) / length
        energy, gradient, orthonormal = energy_and_gradient(
            orbitals + scaling.direct(length * step.view(orbitals.dtype).reshape(orbitals.shape))
        )
        gradient = scaling.transposed(gradient)
        if energy < best.energy:
            best = Optimised(
                orthonormal, energy, start_energy - energy, float(np.sum(abs(gradient) ** 2)) / 2
            )
        return (energy - start_energy) / length**2, _as_real(gradient) / length

    def stop_if_done(_: Array) -> None:
        if best.promise < effort.share_left * best.gain:
            raise StopIteration

    most = effort.evaluations
    options = {"maxfun": most, "maxcor": min(_MEMORY, most), "maxls": 8, "ftol": 0, "gtol": 1e-3}
    start = np.zeros_like(_as_real(orbitals))
    minimize(objective, start, jac=True, method="L-BFGS-B", callback=stop_if_done, options=options)
    return best


def optimiser_bytes(workspace: Workspace, orbitals: int, evaluations: int) -> int:
    """L-BFGS keeps two arrays for each step that it remembers, and works with about thirty more."""
    arrays = 2 * min(_MEMORY, evaluations) + 30
    return arrays * workspace.size * orbitals * workspace.dtype.itemsize


def _dot(left: Array, right: Array) -> Array:
    return left.conj().T @ right


def _as_real(values: Array) -> Array:
    """Flattened, with real and imaginary parts in turn."""
    return values.ravel().view(float)


class _Scaling:
    """A change of variables under which the Hessian is roughly the identity.

    Moving a natural orbital into an eigenfunction costs its occupation, times that function's
    excitation energy plus the excitation that an electron leaves behind when it leaves the orbital.
    """

    def __init__(
        self,
        basis: Basis,
        orbitals: Array,
        fock: Array,
        one_body: Array,
        freedom: Freedom,
        quantum: float,
    ) -> None:
        occupations, self._natural = np.zeros(len(one_body)), np.zeros_like(one_body)
        kinds = np.column_stack([freedom.families, freedom.allowed.argmax(axis=0)])
        for kind in np.unique(kinds, axis=0):
            members = np.flatnonzero((kinds == kind).all(axis=1))
            square = np.ix_(members, members)
            occupations[members], self._natural[square] = np.linalg.eigh(one_body[square])
        occupations = np.maximum(occupations, _LEAST_OCCUPATION)
        removal = _dot(self._natural, fock @ self._natural).diagonal().real / occupations
        left_behind = np.maximum(removal[occupations > 0.1 * occupations.max()].max() - removal, 0)
        self._basis, self._shifts = basis, left_behind + quantum
        self._factors = freedom.allowed / np.sqrt(2 * occupations)
        self._orbitals, self._mixing = orbitals, freedom.mixing

    def direct(self, step: Array) -> Array:
        change = self._basis.inverse_root(step * self._factors, self._shifts)
        return self._outward(change @ self._natural.conj().T)

    def transposed(self, gradient: Array) -> Array:
        natural = self._outward(gradient) @ self._natural * self._factors
        return self._basis.inverse_root(natural, self._shifts, adjoint=True)

    def _outward(self, change: Array) -> Array:
        return change if self._mixing else change - self._orbitals @ _dot(self._orbitals, change)
