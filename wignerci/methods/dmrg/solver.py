"""DMRG: each step is one sweep of every spin that may still hold a wanted level."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from wignerci.manybody.fillings import Filling
from wignerci.manybody.problem import Problem
from wignerci.manybody.pruning import Entry, prune
from wignerci.manybody.roots import CLUSTER, Roots
from wignerci.manybody.spectrum import Level, Spectrum
from wignerci.methods.dmrg import DmrgKeys
from wignerci.methods.dmrg.accuracy import LAST_CUTOFF, Accuracy
from wignerci.methods.dmrg.measure.wavefunction import MpsWavefunction
from wignerci.methods.dmrg.memory import most_kept, sweep_bytes
from wignerci.methods.dmrg.mps.state import joined
from wignerci.methods.dmrg.mps.truncation import Truncation
from wignerci.methods.dmrg.start.first import Start, spin_roots
from wignerci.methods.dmrg.state import DmrgState, SpinSector
from wignerci.methods.dmrg.sweeper import Sweeper
from wignerci.methods.interface import InitialSize, Solver
from wignerci.methods.multistart import LocalSolver, from_every_well
from wignerci.observables.mesh_state import Measurement
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.resources import Resources

# With more spins than this, only the two extremes start, and the search spreads from the lowest.
_MOST_SPINS = 5
# A run needs room for this many multiplets at least.
_FEWEST_KEPT = 16
# A sector is given up after so many sweeps in which its error has not fallen to this share.
_PATIENCE, _NOTABLY = 10, 0.7
# At a bond dimension that cannot grow, it is settled once a sweep gains this share of its error.
_SETTLED = 0.01
# Fillings are merged once they are known to this share of a quantum.
_ROUGH = 0.01


def build(problem: Problem, keys: DmrgKeys, resources: Resources) -> Solver[Any]:
    sweeper = Sweeper(problem, keys.bond_dimension, keys.seed, resources)
    return from_every_well(DmrgSolver(problem, keys, sweeper, resources), problem, keys.tolerance)


class DmrgSolver(LocalSolver[DmrgState]):
    def __init__(self, problem: Problem, keys: DmrgKeys, sweeper: Sweeper, resources: Resources):
        self._problem, self._keys = problem, keys
        self._sweeper, self._resources = sweeper, resources

    def initial_size(self) -> InitialSize:
        spins, fixed = self._first_spins(), self._keys.bond_dimension
        roots = max(self._problem.states, *(spin_roots(self._problem, s) for s in spins))
        kept = fixed or max(_FEWEST_KEPT, roots)
        needed = sweep_bytes(*self._mesh_size(), roots, len(spins), kept)
        key = "solver.bond_dimension" if fixed else "solver.max_memory"
        cure = "Allow more memory, or take fewer nodes, states or multiplets."
        self._resources.require(needed, f"{key}: DMRG with {kept} multiplets", cure)
        start = f"the classical positions, in {len(spins)} spin{'s' * (len(spins) > 1)}"
        return InitialSize(start, int(needed))

    def start(self) -> DmrgState:
        self.initial_size()
        start, spins = Start(self._problem, self._sweeper, self._resources), self._first_spins()
        sectors = start.sectors(spins)
        is_needed = len(spins) < len(self._problem.spins) or not all(
            s.has_all_spins for s in sectors
        )
        return self._assessed(0, sectors, start.polarised if is_needed else None, np.array(spins))

    def step(self, state: DmrgState) -> DmrgState:
        accuracy, tolerance = self._accuracy(state.sectors, state.polarised), self._keys.tolerance
        unfinished, untried = self._unfinished(state), self._untried(state)
        most = self._most_kept(state)
        if not untried and all(
            self._is_stuck(state.sectors[k], accuracy, most) for k in unfinished
        ):
            is_full = any(state.sectors[k].mps.bond_dimension > most for k in unfinished)
            raise Stopped(StopReason.MAX_MEMORY if is_full else StopReason.STALLED)

        def swept(sector: SpinSector, roots: int, tolerance: float) -> SpinSector:
            cutoff = accuracy.next_cutoff(sector, roots, tolerance)
            after = self._sweeper.swept(
                sector, Truncation(cutoff, most), accuracy.quantum, state.sweeps
            )
            error = float(accuracy.errors(after)[:roots].max())
            if error < _NOTABLY * sector.best:
                return replace(after, best=error, idle=0)
            return replace(after, idle=sector.idle + 1)

        sectors, polarised = list(state.sectors), state.polarised
        for k, roots in unfinished.items():
            sectors[k] = swept(sectors[k], roots, 0.0 if self._keys.bond_dimension else tolerance)
        bands = [
            accuracy.spin_band(sectors[k])[0] for k in unfinished if not sectors[k].has_all_spins
        ]
        if (
            polarised
            and bands
            and accuracy.errors(polarised)[0] > (aim := max(tolerance, min(bands)) / 4)
        ):
            polarised = swept(polarised, 1, aim)
        if untried:
            sectors += Start(self._problem, self._sweeper, self._resources).sectors(untried)
        return self._assessed(state.sweeps + 1, sectors, polarised, np.append(state.tried, untried))

    def finished(self, state: DmrgState) -> bool:
        return not (self._unfinished(state) or self._untried(state))

    def restore(self, arrays: Mapping[str, Array]) -> DmrgState:
        return DmrgState.restore(arrays)

    def measure(self, state: DmrgState, level: Level, probes: sparse.csr_array) -> Measurement:
        return self.wavefunction(state, level).measure(probes)

    def wavefunction(self, state: DmrgState, level: Level) -> MpsWavefunction:
        sector, accuracy = state.sectors[level.sector], self._accuracy(state.sectors, None)
        negligible = accuracy.negligible_weight(sector, level.root)
        chain, resources = self._sweeper.chain, self._resources
        return MpsWavefunction(chain, sector.mps, level.root, negligible, resources)

    def merging_tolerance(self, quantum: float) -> float:
        return max(_ROUGH * quantum, self._keys.tolerance)

    def mixing_range(self, quantum: float) -> float:
        return CLUSTER * quantum

    def confined_to(self, filling: Filling, tolerance: float) -> "DmrgSolver":
        keys = replace(self._keys, tolerance=tolerance, bond_dimension=None)
        problem = replace(self._problem, within=filling)
        return DmrgSolver(problem, keys, self._sweeper, self._resources)

    def merged(self, state: DmrgState, found: list[DmrgState]) -> tuple[DmrgState, float]:
        by_spin: dict[float, list[SpinSector]] = {}
        for sector in (sector for each in (state, *found) for sector in each.sectors):
            by_spin.setdefault(sector.spin, []).append(sector)
        sectors = [
            self._sweeper.unswept(joined([s.mps for s in own]), all(s.has_all_spins for s in own))
            for own in by_spin.values()
        ]
        tried = np.union1d(state.tried, list(by_spin))
        return self._assessed(state.sweeps, sectors, state.polarised, tried), 0.0

    def _assessed(
        self, sweeps: int, sectors: list[SpinSector], polarised: SpinSector | None, tried: Array
    ) -> DmrgState:
        """Without the roots and the spins that are ruled out."""
        accuracy = self._accuracy(sectors, polarised)
        entries = [
            Entry(
                s.spin,
                1,
                Roots(len(s.energies), s.energies, 0 * s.energies, np.inf),
                accuracy.errors(s),
            )
            for s in sectors
        ]
        pruning, kept = prune(entries, self._problem, complete=True), []
        for sector, rivals in zip(sectors, pruning.rivals, strict=True):
            if rivals:
                ceiling = sector.energies[rivals - 1] + accuracy.cluster
                kept.append(sector.lowest(int(np.searchsorted(sector.energies, ceiling, "right"))))
        ground = pruning.levels[0]
        spectrum = Spectrum(
            pruning.levels,
            pruning.error,
            kept[ground.sector].mps.size,
            bond_dimension=max(sector.mps.bond_dimension for sector in kept),
            spins_in_doubt=bool(accuracy.spin_gap(kept[ground.sector]) < ground.error),
        )
        return DmrgState(sweeps, kept, polarised, tried, spectrum)

    def _unfinished(self, state: DmrgState) -> dict[int, int]:
        """The sectors that need another sweep, each with the number of its roots that matter."""
        accuracy, found = self._accuracy(state.sectors, state.polarised), {}
        for k, sector in enumerate(state.sectors):
            errors = [level.error for level in state.spectrum.levels if level.sector == k]
            if self._keys.bond_dimension:
                is_done = self._is_stuck(sector, accuracy, self._keys.bond_dimension)
            else:
                is_done = min(max(errors), state.spectrum.error) <= self._keys.tolerance
            if not (is_done and sector.is_swept):
                found[k] = len(errors)
        return found

    def _untried(self, state: DmrgState) -> list[float]:
        """The neighbours of the spins of the wanted levels. E(S) has one minimum in a chain."""
        held = [level.spin for level in state.spectrum.lowest(self._problem.states)]
        if not all(sector.is_swept for sector in state.sectors):
            return []
        untried = (spin for spin in self._problem.spins if spin not in state.tried)
        return [spin for spin in untried if spin - 1 in held or spin + 1 in held]

    def _is_stuck(self, sector: SpinSector, accuracy: Accuracy, most: int) -> bool:
        """Whether further sweeps with `most` multiplets would gain next to nothing."""
        is_full = sector.mps.bond_dimension >= most or sector.cutoff <= LAST_CUTOFF
        is_settled = (abs(sector.changes) <= _SETTLED * accuracy.errors(sector)).all()
        return sector.idle >= _PATIENCE or bool(is_full and is_settled and sector.is_swept)

    def _accuracy(self, sectors: list[SpinSector], polarised: SpinSector | None) -> Accuracy:
        problem = self._problem
        lowest = min(s.energies[0] + problem.zeeman_energy(s.spin) for s in sectors)
        return Accuracy(problem, problem.quantum(lowest), polarised)

    def _first_spins(self) -> list[float]:
        spins = self._problem.spins
        return spins if len(spins) <= _MOST_SPINS else [*spins[:2], spins[-1]]

    def _most_kept(self, state: DmrgState) -> int:
        roots = max(len(sector.energies) for sector in state.sectors)
        room = most_kept(*self._mesh_size(), roots, len(state.sectors), self._resources.array_bytes)
        return self._keys.bond_dimension or max(room, roots)

    def _mesh_size(self) -> tuple[int, int]:
        (axis,) = self._problem.integrals.mesh.axes
        return axis.nodes, axis.order
