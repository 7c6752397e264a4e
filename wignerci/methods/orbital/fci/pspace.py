"""Two electrons in the lowest few orbitals, as the start and the preconditioner for all of them."""

import math
from dataclasses import dataclass

import numpy as np

from wignerci.methods.orbital.fci.two_electrons import TwoElectrons
from wignerci.methods.orbital.mesh.basis import Eigenbasis
from wignerci.methods.orbital.pairs import OrbitalIntegrals, OrbitalPairs
from wignerci.methods.orbital.workspace import Workspace
from wignerci.runtime.arrays import Array

# With this many times √nodes orbitals, the P-space costs about as much as the products it saves.
_ORBITALS = 1.0
# Diagonalising more states than this in a sector would take seconds.
_MOST_STATES = 1000
# In quanta. The P-space's own levels are wrong by about this much, so none may count as nearer.
_BLUR = 0.3
# The random share of a start. It lets the search find what the P-space puts in the wrong order.
_NOISE = 0.03


@dataclass(frozen=True)
class LowOrbitals:
    """The lowest `members` of the eigenbasis, in its order, and the integrals between them."""

    members: Array
    integrals: OrbitalIntegrals

    @staticmethod
    def of(workspace: Workspace, basis: Eigenbasis) -> "LowOrbitals":
        members = np.sort(np.argsort(basis.energies, kind="stable")[: _count(workspace)])
        orbitals = basis.to_mesh(1.0 * (np.arange(workspace.size)[:, None] == members))
        pairs = OrbitalPairs(basis.irreps[members], basis.mirrors.count, workspace.dtype)
        return LowOrbitals(members, workspace.transform.integrals(orbitals, pairs))


@dataclass(frozen=True)
class PSpace:
    """H on the `entries` of a vector that have both electrons in low orbitals, diagonalised."""

    entries: Array
    energies: Array
    vectors: Array

    @staticmethod
    def of(operator: TwoElectrons, low: LowOrbitals) -> "PSpace":
        entries, r, s = operator.entries_within(low.members)
        p, q, read = r[:, None], s[:, None], low.integrals.read
        norms = np.where(r == s, np.sqrt(0.5), 1.0)
        matrix = (read((p, r, q, s)) + operator.sign * read((p, s, q, r))) * np.outer(norms, norms)
        return PSpace(entries, *np.linalg.eigh(matrix + np.diag(operator.diagonal[entries])))


class Preconditioned:
    """`operator`, with H itself in place of its diagonal within the P-space."""

    orthonormal = True

    def __init__(self, operator: TwoElectrons, space: PSpace, quantum: float) -> None:
        self.apply, self.compliance = operator.apply, operator.compliance
        self._space, self._quantum = space, quantum
        self._outside = np.delete(operator.diagonal, space.entries).min(initial=np.inf)

    def precondition(self, residuals: Array, energies: Array) -> Array:
        space = self._space
        inside = (residuals[:, space.entries].conj() @ space.vectors).conj()
        inside /= abs(space.energies - energies[:, None]) + _BLUR * self._quantum
        residuals *= self.compliance
        residuals[:, space.entries] = inside @ space.vectors.T
        return residuals

    def guess(self, roots: range, random: np.random.Generator) -> Array:
        """The P-space's states, unless one that lies wholly outside it might be lower."""
        space = self._space
        starts = random.standard_normal((len(roots), len(self.compliance))) * self.compliance**2
        starts = (starts / np.linalg.norm(starts, axis=1)[:, None]).astype(space.vectors.dtype)
        for start, root in zip(starts, roots, strict=True):
            if root < len(space.energies):
                start *= _NOISE if space.energies[root] < self._outside else 1.0
                start[space.entries] += space.vectors[:, root]
        return starts


def pspace_bytes(workspace: Workspace) -> int:
    """Every sector's, with the integrals and the making of one."""
    count, irreps = _count(workspace), workspace.mirrors.count
    matrix = workspace.dtype.itemsize * (count * (count + 1) // (2 * irreps) + count) ** 2
    matrices = len(workspace.sectors) + 2 * irreps + 10
    return matrices * matrix + workspace.transform.bytes_for(count, irreps)


def _count(workspace: Workspace) -> int:
    most = math.isqrt(2 * _MOST_STATES * workspace.mirrors.count)
    return min(math.ceil(_ORBITALS * math.sqrt(workspace.size)), most)
