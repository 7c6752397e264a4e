"""A single determinant of orbitals, and the ones that Hartree–Fock starts from."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wignerci.methods.orbital.optimisation.seeds import bare_orbitals, harmonic_orbitals
from wignerci.methods.orbital.pairs import DensityMatrices, OrbitalPairs
from wignerci.methods.orbital.workspace import Workspace
from wignerci.runtime.arrays import Array

_MOST_ARRANGEMENTS = 10
# Every start is shaken by this much, so that no symmetry holds it on a saddle.
_NOISE = 0.05


@dataclass(frozen=True)
class Determinant:
    """`orbitals` (nodes, count) on the mesh, with `occupied` (2, count) for spin up and down.

    Restricted orbitals serve both spins. Unrestricted ones each serve one.
    error: its last gain, or what a Newton step promises if that is more.
    """

    orbitals: Array
    occupied: Array
    energy: float = math.inf
    error: float = math.inf

    @property
    def sz(self) -> float:
        return float(self.occupied[0].sum() - self.occupied[1].sum()) / 2

    @cached_property
    def pairs(self) -> OrbitalPairs:
        return OrbitalPairs(
            np.zeros(self.occupied.shape[1], dtype=np.int64), 1, self.orbitals.dtype
        )

    @cached_property
    def densities(self) -> DensityMatrices:
        total, (i, j) = self.occupied.sum(axis=0), np.indices(self.pairs.row.shape)
        packed = np.zeros(self.pairs.size)
        self.pairs.add(packed, (i, i, j, j), np.outer(total, total) / 2)
        self.pairs.add(packed, (i, j, j, i), -self.occupied.T @ self.occupied / 2)
        return DensityMatrices(np.diag(self.occupied[0]), np.diag(self.occupied[1]), packed)

    def by_spin(self) -> tuple[Array, Array]:
        return self.orbitals[:, self.occupied[0] > 0], self.orbitals[:, self.occupied[1] > 0]


def starts(
    workspace: Workspace, unrestricted: bool, spin: float, random: np.random.Generator
) -> Iterator[Determinant]:
    """The bare trap's determinant, and ones with the electrons at their classical positions."""
    problem, electrons = workspace.problem, workspace.problem.electrons
    downs = problem.max_doubles(spin)
    ups = electrons - downs
    bare = workspace.basis.to_mesh(bare_orbitals(workspace.basis, 2 * electrons + 4)[0])
    guesses = [(bare[:, :ups], bare[:, :downs])]
    for positions in (problem.starts[0], *problem.other_starts):
        localised = harmonic_orbitals(problem, positions, 0)[:, :, 0] * np.linalg.norm(bare[:, 0])
        for sites in _arrangements(positions, downs, random):
            up, down = np.delete(localised, sites, axis=1), localised[:, sites]
            if not unrestricted:  # Each down electron shares an orbital with the nearest up one.
                partners = _nearest_partners(positions, sites)
                down = (down + localised[:, partners]) / np.sqrt(2)
                up = np.hstack([down, np.delete(localised, [*sites, *partners], axis=1)])
            guesses.append((up, down))

    for up, down in guesses:
        orbitals = np.hstack([up, down]) if unrestricted else up
        number = np.arange(orbitals.shape[1])
        occupied = np.array([number < ups, number >= ups if unrestricted else number < downs])
        noise = bare @ random.standard_normal((bare.shape[1], len(number))) / np.sqrt(bare.shape[1])
        yield Determinant(orbitals + _NOISE * noise, occupied.astype(float))


def starts_bytes(workspace: Workspace) -> int:
    """Those of every spin, before and after a step."""
    problem = workspace.problem
    downs = (problem.max_doubles(spin) for spin in problem.spins)
    each = sum(min(math.comb(problem.electrons, down), _MOST_ARRANGEMENTS) for down in downs)
    count = len(problem.spins) + (1 + len(problem.other_starts)) * each
    return 2 * count * problem.electrons * workspace.size * workspace.dtype.itemsize


def _arrangements(positions: Array, downs: int, random: np.random.Generator) -> list[list[int]]:
    """Which classical positions hold the down spins. Alternating ones come first."""
    electrons = len(positions)
    if math.comb(electrons, downs) <= _MOST_ARRANGEMENTS:
        return [list(sites) for sites in itertools.combinations(range(electrons), downs)]
    centred = positions - positions.mean(axis=0)
    around = np.argsort(np.arctan2(*centred.T) if positions.shape[1] == 2 else centred[:, 0])
    found = {tuple(sorted(around[first::2][:downs].tolist())): None for first in (0, 1)}
    while len(found) < _MOST_ARRANGEMENTS:
        found[tuple(sorted(random.permutation(electrons)[:downs].tolist()))] = None
    return [list(sites) for sites in found]


def _nearest_partners(positions: Array, sites: list[int]) -> list[int]:
    """For each of `sites`, a position outside them, such that the pairs are as close as can be."""
    others = np.delete(np.arange(len(positions)), sites)
    return others[linear_sum_assignment(cdist(positions[sites], positions[others]))[1]].tolist()
