"""Hartree–Fock by direct minimisation, which cannot oscillate as self-consistent iteration does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wignerci.manybody.problem import Problem
from wignerci.manybody.saving import arrays_of, from_arrays, join_sectors, split_sectors
from wignerci.manybody.spectrum import Level, Spectrum
from wignerci.methods.interface import InitialSize, MeshSolver
from wignerci.methods.orbital.hartree_fock import MeanFieldKeys
from wignerci.methods.orbital.hartree_fock.determinant import Determinant, starts, starts_bytes
from wignerci.methods.orbital.optimisation.optimiser import (
    Effort,
    Freedom,
    optimise,
    optimiser_bytes,
)
from wignerci.methods.orbital.workspace import Workspace
from wignerci.methods.wavefunctions.determinant import DeterminantWavefunction
from wignerci.observables.mesh_state import Measurement, MeshWavefunction
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.resources import Resources

_FIRST_EVALUATIONS, _EVALUATIONS = 15, 60
# A start is dropped once it lies this many times its last gain above the best.
_DOUBT = 5.0
# An excess of ⟨S²⟩ above this means that about a percent of the state has a higher spin.
_CONTAMINATED = 0.02


@dataclass(frozen=True)
class MeanFieldState:
    """The starts that might still end lowest, best first."""

    determinants: list[Determinant]
    spectrum: Spectrum

    def arrays(self) -> dict[str, Array]:
        return join_sectors(map(arrays_of, self.determinants)) | self.spectrum.arrays()


class HartreeFockSolver(MeshSolver[MeanFieldState]):
    """Its errors are distances from the Hartree–Fock minimum. They leave out correlation."""

    def __init__(self, problem: Problem, keys: MeanFieldKeys, resources: Resources) -> None:
        self._workspace, self._problem, self._keys = Workspace(problem, resources), problem, keys

    def initial_size(self) -> InitialSize:
        workspace = self._workspace
        basis, peak = workspace.basis_bytes()
        count = self._problem.electrons
        optimising = optimiser_bytes(workspace, count, _EVALUATIONS)
        needed = starts_bytes(workspace) + workspace.transform.bytes_for(count, 1)
        needed += max(basis + optimising, peak)
        workspace.resources.require(needed, "mesh.nodes: Hartree–Fock on this mesh", "Take fewer.")
        return InitialSize(
            "the bare trap's orbitals, and orbitals at the classical positions", needed
        )

    def start(self) -> MeanFieldState:
        self.initial_size()
        random = np.random.default_rng(self._keys.seed)
        workspace, unrestricted = self._workspace, self._keys.unrestricted
        first = [d for s in self._problem.spins for d in starts(workspace, unrestricted, s, random)]
        return self._advance(first, _FIRST_EVALUATIONS)

    def step(self, state: MeanFieldState) -> MeanFieldState:
        after = self._advance(state.determinants, _EVALUATIONS)
        if not after.spectrum.improves_on(state.spectrum):
            raise Stopped(StopReason.STALLED)
        return after

    def finished(self, state: MeanFieldState) -> bool:
        return state.spectrum.exact_enough(self._keys.tolerance)

    def restore(self, arrays: Mapping[str, Array]) -> MeanFieldState:
        determinants = [from_arrays(Determinant, part) for part in split_sectors(arrays)]
        return MeanFieldState(determinants, Spectrum.restore(arrays))

    def measure(self, state: MeanFieldState, level: Level, probes: sparse.csr_array) -> Measurement:
        best = state.determinants[0]
        up, down = best.by_spin()
        unpaired = down.shape[1] - np.sum(
            abs(up.conj().T @ (self._workspace.transform.overlap @ down)) ** 2
        )
        spin_squared = best.sz * (best.sz + 1) + float(unpaired)
        found = self._workspace.transform.measure(
            best.orbitals, best.pairs, best.densities, spin_squared, probes
        )
        return replace(found, mixed_spin=bool(unpaired > _CONTAMINATED))

    def wavefunction(self, state: MeanFieldState, level: Level) -> MeshWavefunction:
        return DeterminantWavefunction(self._problem.integrals, *state.determinants[0].by_spin())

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

    def _advance(self, determinants: list[Determinant], evaluations: int) -> MeanFieldState:
        improved = sorted(
            (self._improve(d, evaluations) for d in determinants), key=lambda d: d.energy
        )
        best = improved[0]
        threats = [d.error - (d.energy - best.energy) / _DOUBT for d in improved]
        survivors = [d for d, threat in zip(improved, threats, strict=True) if threat >= 0]
        levels = tuple(Level(d.energy, d.error, d.sz) for d in improved)
        return MeanFieldState(survivors, Spectrum(levels, max(threats), 1, best.orbitals.shape[1]))

    def _improve(self, determinant: Determinant, evaluations: int) -> Determinant:
        basis = self._workspace.basis
        families = (
            determinant.occupied[1] if self._keys.unrestricted else 0 * determinant.occupied[1]
        )
        orbitals = self._workspace.from_mesh(determinant.orbitals)
        for family in np.unique(families):
            left, _, right = np.linalg.svd(orbitals[:, families == family], full_matrices=False)
            orbitals[:, families == family] = left @ right
        freedom = Freedom(np.ones(orbitals.shape, dtype=bool), families, mixing=True)
        quantum = basis.level_spacing(self._problem.electrons)
        state = (orbitals, determinant.pairs, determinant.densities)
        found = optimise(self._workspace, *state, freedom, quantum, Effort(evaluations))
        error = max(found.gain, found.promise, float(np.spacing(abs(found.energy))))
        energy = found.energy + self._problem.zeeman_energy(determinant.sz)
        orbitals = basis.to_mesh(found.orbitals)
        return replace(determinant, orbitals=orbitals, energy=energy, error=error)


build = HartreeFockSolver
