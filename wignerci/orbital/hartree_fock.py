"""Hartree–Fock by direct minimisation, which cannot oscillate as self-consistent iteration does."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wignerci.arrays import Array
from wignerci.errors import InputError, Stopped, StopReason
from wignerci.manybody.problem import Problem
from wignerci.manybody.solver import (
    Level,
    Measurement,
    Outlook,
    Solver,
    Standing,
    join_sectors,
    split_sectors,
)
from wignerci.orbital.basis import Eigenbasis, Mirrors, eigenbasis, eigenbasis_bytes
from wignerci.orbital.fci import exact_enough
from wignerci.orbital.optimiser import Effort, Freedom, optimise
from wignerci.orbital.pairs import DensityMatrices, OrbitalPairs
from wignerci.orbital.seeds import bare_orbitals, harmonic_orbitals
from wignerci.orbital.transform import Transform
from wignerci.runtime.resources import Resources

_FIRST_EVALUATIONS, _EVALUATIONS = 15, 60
_MOST_ARRANGEMENTS = 10
# Every start is shaken by this much, so that no symmetry holds it on a saddle.
_NOISE = 0.05
# A start is dropped once it lies this many times its last gain above the best.
_DOUBT = 5.0
# An excess of ⟨S²⟩ above this means that about a percent of the state has a higher spin.
_CONTAMINATED = 0.02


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
        return OrbitalPairs(np.zeros(self.occupied.shape[1], dtype=np.int64), 1)

    @cached_property
    def densities(self) -> DensityMatrices:
        total, (i, j) = self.occupied.sum(axis=0), np.indices(self.pairs.row.shape)
        packed = np.zeros(self.pairs.size)
        np.add.at(packed, self.pairs.index(i, i, j, j), np.outer(total, total) / 2)
        np.add.at(packed, self.pairs.index(i, j, i, j), -self.occupied.T @ self.occupied / 2)
        return DensityMatrices(np.diag(self.occupied[0]), np.diag(self.occupied[1]), packed)

    def by_spin(self) -> tuple[Array, Array]:
        return self.orbitals[:, self.occupied[0] > 0], self.orbitals[:, self.occupied[1] > 0]

    def arrays(self) -> dict[str, Array]:
        return {
            name: np.asarray(getattr(self, name))
            for name in ("orbitals", "occupied", "energy", "error")
        }


@dataclass(frozen=True)
class MeanFieldState:
    """The starts that might still end lowest, best first."""

    determinants: list[Determinant]
    standing: Standing

    def arrays(self) -> dict[str, Array]:
        return join_sectors(d.arrays() for d in self.determinants) | self.standing.arrays()


class HartreeFockSolver(Solver[MeanFieldState]):
    """Its errors are distances from the Hartree–Fock minimum. They leave out correlation."""

    def __init__(
        self,
        problem: Problem,
        unrestricted: bool,
        tolerance: float,
        seed: int,
        resources: Resources,
    ) -> None:
        self._problem, self._unrestricted, self._tolerance = problem, unrestricted, tolerance
        self._seed, self._resources = seed, resources
        self._mirrors = Mirrors.of(problem.integrals.group)

    def outlook(self) -> Outlook:
        problem, resources = self._problem, self._resources
        basis, diagonalising = eigenbasis_bytes(
            problem.integrals.mesh.size, self._mirrors, resources.threads
        )
        needed = max(basis + self._transform.bytes_for(problem.electrons, 1), diagonalising)
        if needed > resources.array_bytes:
            raise InputError(
                f"mesh.nodes: Hartree–Fock on this mesh {resources.shortage(needed)}. Take fewer."
            )
        return Outlook("the bare trap's orbitals, and orbitals at the classical positions", needed)

    def start(self) -> MeanFieldState:
        self.outlook()
        random = np.random.default_rng(self._seed)
        starts = [start for spin in self._problem.spins for start in self._starts(spin, random)]
        return self._advance(starts, _FIRST_EVALUATIONS)

    def step(self, state: MeanFieldState) -> MeanFieldState:
        after = self._advance(state.determinants, _EVALUATIONS)
        if (
            after.standing.error >= state.standing.error
            and after.standing.energy >= state.standing.energy
        ):
            raise Stopped(StopReason.STALLED)
        return after

    def finished(self, state: MeanFieldState) -> bool:
        return exact_enough(state.standing, self._tolerance)

    def restore(self, arrays: Mapping[str, Array]) -> MeanFieldState:
        determinants = [
            Determinant(
                part["orbitals"], part["occupied"], float(part["energy"]), float(part["error"])
            )
            for part in split_sectors(arrays)
        ]
        return MeanFieldState(determinants, Standing.restore(arrays))

    def measure(self, state: MeanFieldState, level: Level, probes: sparse.csr_array) -> Measurement:
        best = state.determinants[0]
        up, down = best.by_spin()
        unpaired = down.shape[1] - np.sum((up.T @ (self._transform.overlap @ down)) ** 2)
        spin_squared = best.sz * (best.sz + 1) + float(unpaired)
        found = self._transform.measure(
            best.orbitals, best.pairs, best.densities, spin_squared, probes
        )
        return replace(found, mixed_spin=bool(unpaired > _CONTAMINATED))

    def solve(self) -> tuple[Array, Array]:
        """The up and the down orbitals of the lowest determinant."""
        state = self.start()
        try:
            while not self.finished(state):
                state = self.step(state)
        except Stopped as stop:
            if stop.reason is not StopReason.STALLED:
                raise
        return state.determinants[0].by_spin()

    @cached_property
    def _basis(self) -> Eigenbasis:
        return eigenbasis(self._problem.integrals, self._mirrors, self._resources)

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._problem.integrals, self._resources)

    def _starts(self, spin: float, random: np.random.Generator) -> Iterator[Determinant]:
        problem, electrons = self._problem, self._problem.electrons
        downs = problem.max_doubles(spin)
        ups = electrons - downs
        bare = self._basis.to_mesh(bare_orbitals(self._basis, 2 * electrons + 4)[0])
        localised = harmonic_orbitals(problem, problem.minimisers.positions[0], 0)[:, :, 0]
        localised *= np.linalg.norm(bare[:, 0])

        guesses = [(bare[:, :ups], bare[:, :downs])]
        for sites in self._arrangements(downs, random):
            up, down = np.delete(localised, sites, axis=1), localised[:, sites]
            if (
                not self._unrestricted
            ):  # Each down electron shares an orbital with the nearest up one.
                partners = _nearest_partners(problem.minimisers.positions[0], sites)
                down = (down + localised[:, partners]) / np.sqrt(2)
                up = np.hstack([down, np.delete(localised, [*sites, *partners], axis=1)])
            guesses.append((up, down))

        for up, down in guesses:
            orbitals = np.hstack([up, down]) if self._unrestricted else up
            number = np.arange(orbitals.shape[1])
            occupied = np.array(
                [number < ups, number >= ups if self._unrestricted else number < downs]
            )
            noise = (
                bare @ random.standard_normal((bare.shape[1], len(number))) / np.sqrt(bare.shape[1])
            )
            yield Determinant(orbitals + _NOISE * noise, occupied.astype(float))

    def _arrangements(self, downs: int, random: np.random.Generator) -> list[list[int]]:
        """Which classical positions hold the down spins. Alternating ones come first."""
        electrons = self._problem.electrons
        if math.comb(electrons, downs) <= _MOST_ARRANGEMENTS:
            return [list(sites) for sites in itertools.combinations(range(electrons), downs)]
        positions = self._problem.minimisers.positions[0]
        centred = positions - positions.mean(axis=0)
        around = np.argsort(np.arctan2(*centred.T) if positions.shape[1] == 2 else centred[:, 0])
        found = {tuple(sorted(around[first::2][:downs].tolist())): None for first in (0, 1)}
        while len(found) < _MOST_ARRANGEMENTS:
            found[tuple(sorted(random.permutation(electrons)[:downs].tolist()))] = None
        return [list(sites) for sites in found]

    def _advance(self, determinants: list[Determinant], evaluations: int) -> MeanFieldState:
        improved = sorted(
            (self._improve(d, evaluations) for d in determinants), key=lambda d: d.energy
        )
        best = improved[0]
        threats = [d.error - (d.energy - best.energy) / _DOUBT for d in improved]
        survivors = [d for d, threat in zip(improved, threats, strict=True) if threat >= 0]
        levels = tuple(Level(d.energy, d.error, d.sz) for d in improved)
        return MeanFieldState(survivors, Standing(levels, max(threats), 1, best.orbitals.shape[1]))

    def _improve(self, determinant: Determinant, evaluations: int) -> Determinant:
        basis, transform = self._basis, self._transform
        families = determinant.occupied[1] if self._unrestricted else 0 * determinant.occupied[1]
        orbitals = basis.from_dual(transform.overlap @ determinant.orbitals)
        for family in np.unique(families):
            left, _, right = np.linalg.svd(orbitals[:, families == family], full_matrices=False)
            orbitals[:, families == family] = left @ right
        freedom = Freedom(np.ones(orbitals.shape, dtype=bool), families, mixing=True)
        quantum = basis.level_spacing(self._problem.electrons)
        found = optimise(
            basis,
            transform,
            orbitals,
            determinant.pairs,
            determinant.densities,
            freedom,
            quantum,
            Effort(evaluations),
        )
        error = max(found.gain, found.promise, float(np.spacing(abs(found.energy))))
        return replace(
            determinant, orbitals=basis.to_mesh(found.orbitals), energy=found.energy, error=error
        )


def _nearest_partners(positions: Array, sites: list[int]) -> list[int]:
    """For each of `sites`, a position outside them, such that the pairs are as close as can be."""
    others = np.delete(np.arange(len(positions)), sites)
    return others[linear_sum_assignment(cdist(positions[sites], positions[others]))[1]].tolist()
