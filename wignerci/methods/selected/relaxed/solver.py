"""The default selection loop: grow the set, re-optimise all of it, and estimate what is missing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wignerci.manybody.fillings import Filling
from wignerci.manybody.pruning import prune
from wignerci.manybody.roots import CLUSTER, SURVEY_BELOW, Roots
from wignerci.manybody.saving import join_sectors, split_sectors
from wignerci.manybody.spectrum import Level, Spectrum
from wignerci.methods.interface import InitialSize
from wignerci.methods.multistart import LocalSolver
from wignerci.methods.selected import Selection
from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.measure.densities import measure
from wignerci.methods.selected.measure.wavefunction import wavefunction_of
from wignerci.methods.selected.relaxed import candidates
from wignerci.methods.selected.relaxed.balance import balanced_gains
from wignerci.methods.selected.relaxed.relaxation import Relaxation
from wignerci.methods.selected.relaxed.states import NO_HISTORY, SectorStates
from wignerci.methods.selected.search import SelectedProblem, StartOrbitals
from wignerci.methods.selected.space.configurations import Configurations, dictionary_order
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Sector, all_sectors
from wignerci.methods.selected.start.footprint import fitting_couplings
from wignerci.methods.selected.start.initial import Initialiser, InitialSet
from wignerci.observables.mesh_state import Measurement, MeshWavefunction
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.resources import Resources

# The initial CI is solved to this energy.
_INITIAL_ACCURACY = 1e-8
# A step relaxes to this share of the gain that was predicted for it, or of the tolerance.
_RELAXATION = 0.05
# Without a `batch` the set doubles, so that all earlier steps together cost as much as the last.
_SMALLEST_BATCH = 64
# An error below this share of a quantum is too small to pin a molecule that is free to turn.
_BALANCE_ABOVE = 0.1
# When memory allows less growth than this share of the set, further steps would gain too little.
_LEAST_GROWTH = 0.1


@dataclass(frozen=True)
class RelaxedState:
    """The set J as representatives in dictionary order, and the next batch, best first."""

    steps: int
    rows: Array
    sector_states: list[SectorStates]
    pending: Array
    spectrum: Spectrum

    @property
    def leader(self) -> SectorStates:
        return self.sector_states[self.spectrum.levels[0].sector]

    def arrays(self) -> dict[str, Array]:
        own = {"steps": np.array(self.steps), "configurations": self.rows, "pending": self.pending}
        return own | self.spectrum.arrays() | join_sectors(c.arrays() for c in self.sector_states)


class RelaxedSolver(LocalSolver[RelaxedState]):
    """All sectors share one set, so that they share its matrix and much of its error."""

    def __init__(
        self,
        problem: SelectedProblem,
        settings: Selection,
        resources: Resources,
        start: StartOrbitals | None = None,
        array_bytes: int | None = None,
    ) -> None:
        """The set grows to fill `array_bytes`, which by default is all that `resources` allows."""
        self._start_orbitals = start
        self._array_bytes = resources.array_bytes if array_bytes is None else array_bytes
        self._problem, self._settings, self._resources = problem, settings, resources
        self._sectors = all_sectors(problem.electrons, problem.spins, problem.integrals.group)
        self.initialiser = Initialiser(problem, self._sectors, resources)

    def initial_size(self) -> InitialSize:
        return self._initial_set().initial_size(self._problem.sz)

    def start(self, initial: InitialSet | None = None) -> RelaxedState:
        couplings = (initial or self._initial_set()).couplings
        count, dtype = len(couplings.configurations), self._problem.tables.energy.dtype
        sector_states = []
        for sector in self._sectors:
            roots = Roots.none_yet(self._problem.most_roots(sector.partners))
            nothing = np.zeros((count, sector.width, 0), dtype)
            sector_states.append(SectorStates(sector, roots, nothing, NO_HISTORY))
        return self._advance(0, couplings, sector_states, _INITIAL_ACCURACY, survey=False)

    def step(self, state: RelaxedState) -> RelaxedState:
        tolerance, spectrum = self._settings.tolerance, state.spectrum
        accuracy = _RELAXATION * max(min(state.leader.gains[0], spectrum.error), tolerance / 4)
        survey = spectrum.levels[0].error < SURVEY_BELOW * self._problem.quantum(spectrum.energy)
        couplings, places = self._grow(state, survey)

        sector_states = [
            c.moved(places, len(couplings.configurations)) for c in state.sector_states
        ]
        after = self._advance(state.steps + 1, couplings, sector_states, accuracy, survey)
        settled = all(states.roots.surveyed for states in state.sector_states)
        if len(state.pending) == 0 and settled and after.spectrum.error >= spectrum.error:
            raise Stopped(StopReason.STALLED)
        return after

    def finished(self, state: RelaxedState) -> bool:
        return state.spectrum.error <= self._settings.tolerance

    def restore(self, arrays: Mapping[str, Array]) -> RelaxedState:
        states = [SectorStates.restore(part, self._sectors) for part in split_sectors(arrays)]
        rows, pending, spectrum = (
            arrays["configurations"],
            arrays["pending"],
            Spectrum.restore(arrays),
        )
        return RelaxedState(int(arrays["steps"]), rows, states, pending, spectrum)

    def measure(self, state: RelaxedState, level: Level, probes: sparse.csr_array) -> Measurement:
        return measure(self._problem, *self.on_set(state, level), probes, self._resources)

    def wavefunction(self, state: RelaxedState, level: Level) -> MeshWavefunction:
        return wavefunction_of(self._problem, *self.on_set(state, level), self._resources)

    def on_set(self, state: RelaxedState, level: Level) -> tuple[Configurations, Sector, Array]:
        states = state.sector_states[level.sector]
        configurations = Configurations(state.rows, self._problem.integrals.group)
        return configurations, states.sector, states.amplitudes.take([level.root], axis=2)

    def merging_tolerance(self, quantum: float) -> float:
        """Levels that lie nearer than this are found as a cluster, and followed together."""
        return max(self._settings.tolerance, SURVEY_BELOW * quantum)

    def mixing_range(self, quantum: float) -> float:
        """Scores assume a gap of about a quantum, and so miss what a nearer level would gain."""
        return CLUSTER * quantum

    def confined_to(self, filling: Filling, tolerance: float) -> "RelaxedSolver":
        problem, settings = replace(self._problem, within=filling), Selection(tolerance)
        return RelaxedSolver(problem, settings, self._resources, None, self._array_bytes)

    def merged(self, state: RelaxedState, found: list[RelaxedState]) -> tuple[RelaxedState, float]:
        """All their sets and roots together."""
        parts = [state, *found]
        rows = RowSet(np.concatenate([part.rows for part in parts])).rows
        rows = rows[dictionary_order(rows)]
        index = RowSet(rows)
        moved = [c.moved(index.find(p.rows), len(rows)) for p in parts for c in p.sector_states]
        by_sector = ([c for c in moved if c.sector.has(s.spin, s.irrep)] for s in self._sectors)
        sector_states = [SectorStates.joined(alike) for alike in by_sector if alike]
        couplings = self._couplings(rows, sector_states, survey=False)
        if couplings is None:
            raise Stopped(StopReason.MAX_MEMORY)
        accuracy = _RELAXATION * max(state.spectrum.error, self._settings.tolerance / 4)
        return self._advance(state.steps + 1, couplings, sector_states, accuracy, survey=False), 0.0

    def _initial_set(self) -> InitialSet:
        if self._start_orbitals:
            return self.initialiser.from_orbitals(*self._start_orbitals())
        return self.initialiser.from_classical_limit(self._settings.delta)

    def _grow(self, state: RelaxedState, survey: bool) -> tuple[Couplings, Array]:
        """The set with as much of `pending` as memory allows, and where the old rows went."""
        count = len(state.pending)
        while True:
            rows = np.concatenate([state.rows, state.pending[:count]])
            order = dictionary_order(rows)
            if (couplings := self._couplings(rows[order], state.sector_states, survey)) is not None:
                return couplings, np.argsort(order)[: len(state.rows)]
            count = count * 2 // 3
            if count < _LEAST_GROWTH * len(state.rows):
                raise Stopped(StopReason.MAX_MEMORY)

    def _couplings(
        self, rows: Array, sector_states: list[SectorStates], survey: bool
    ) -> Couplings | None:
        """Those of a set, if memory can hold a step on it."""
        followed = [(c.sector, c.roots.most(c.sector.width, survey)) for c in sector_states]
        configurations = Configurations(rows, self._problem.integrals.group)
        return fitting_couplings(
            self._problem, configurations, followed, self._resources.threads, self._array_bytes
        )[0]

    def _advance(
        self,
        steps: int,
        couplings: Couplings,
        sector_states: list[SectorStates],
        accuracy: float,
        survey: bool,
    ) -> RelaxedState:
        """Relax on the set, score what lies outside, prune the sectors, and pick the next batch."""
        problem, configurations = self._problem, couplings.configurations
        random = np.random.default_rng([self._settings.seed, steps])
        relaxation = Relaxation(problem, couplings, random, self._resources)
        sector_states = [relaxation.relax(states, accuracy, survey) for states in sector_states]
        del relaxation

        rows, doubles = configurations.rows, self._max_doubles(sector_states)
        outside = candidates.beyond(problem, RowSet(rows), rows, doubles, self._resources)
        gains = candidates.predicted_gains(couplings, outside, sector_states, self._resources)
        for states, gain in zip(sector_states, gains, strict=True):
            states.gains[:] = gain.sum(axis=0, dtype=float)

        complete = len(outside) == 0
        pruning = prune([states.entry(complete) for states in sector_states], problem, complete)
        outcomes = zip(sector_states, pruning.kept, strict=True)
        survivors = [states.keeping(kept) for states, kept in outcomes if kept is not None]
        wanted = np.sum(
            [g[:, :n].sum(axis=1) for g, n in zip(gains, pruning.rivals, strict=True)], axis=0
        )
        determinants = int(configurations.determinant_counts(problem.sz).sum())
        spectrum = Spectrum(pruning.levels, pruning.error, determinants)
        state = RelaxedState(steps, rows, survivors, rows[:0], spectrum)
        return replace(state, pending=self._next_batch(state, configurations, outside, wanted))

    def _next_batch(
        self, state: RelaxedState, present: Configurations, outside: Array, gains: Array
    ) -> Array:
        problem, batch, spectrum = self._problem, self._settings.batch, state.spectrum
        if batch is None:
            most = max(len(present), _SMALLEST_BATCH)
        else:
            most = -(-batch * len(present) // spectrum.determinants)
        may_pin = spectrum.error > _BALANCE_ABOVE * problem.quantum(spectrum.energy)
        if problem.minimisers.turn_freely and may_pin:
            squares = np.sum(abs(state.leader.amplitudes[:, :, 0]) ** 2, axis=1)
            points = problem.integrals.mesh.points - problem.minimisers.centre
            weights = squares / present.stabiliser_orders
            gains = balanced_gains(points, present, weights, outside, gains, most)
        doubles = self._max_doubles(state.sector_states)
        chosen = candidates.choose(
            problem, RowSet(present.rows), outside, gains, most, doubles, self._resources
        )
        if batch is not None:
            determinants = (
                Configurations(chosen, present.group).determinant_counts(problem.sz).cumsum()
            )
            chosen = chosen[: max(np.searchsorted(determinants, batch, side="right"), 1)]
        return chosen

    def _max_doubles(self, sector_states: list[SectorStates]) -> int:
        return self._problem.max_doubles(min(states.sector.spin for states in sector_states))
