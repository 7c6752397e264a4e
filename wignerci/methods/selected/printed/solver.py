"""Algorithm 3.2 as printed: steepest descent on 𝔎 sampled determinants at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wignerci.manybody.fillings import Filling
from wignerci.manybody.saving import arrays_of, from_arrays, under, within
from wignerci.manybody.spectrum import Level, Spectrum
from wignerci.manybody.spin import arrangement_basis
from wignerci.methods.interface import InitialSize
from wignerci.methods.multistart import LocalSolver
from wignerci.methods.selected import Selection
from wignerci.methods.selected.matrix.determinants import expand, gather, random_neighbours
from wignerci.methods.selected.measure.densities import measure
from wignerci.methods.selected.measure.wavefunction import wavefunction_of
from wignerci.methods.selected.printed.line_search import line_search
from wignerci.methods.selected.printed.vectors import (
    SparseVectors,
    bytes_per_entry,
    most_entries,
    terms_each,
)
from wignerci.methods.selected.relaxed.solver import RelaxedSolver, RelaxedState
from wignerci.methods.selected.search import SelectedProblem, StartOrbitals
from wignerci.methods.selected.space.configurations import Configurations
from wignerci.methods.selected.space.sectors import Sector
from wignerci.methods.selected.start.expansion import largest_determinants
from wignerci.methods.selected.start.initial import InitialSet
from wignerci.observables.mesh_state import Measurement, MeshWavefunction
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError, Stopped, StopReason
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import Resources

# The size of the sample of connected determinants, in units of 𝔎.
_SAMPLE = 10
# Without a `batch`, 𝔎 is this share of the set, and at least the smallest that the paper uses.
_BATCH_SHARE, _SMALLEST_BATCH = 0.1, 200
# A default start keeps the first product Hc to this many terms, which take seconds, and leaves the
# vectors room to grow this many times over.
_INITIAL_TERMS, _ROOM_TO_GROW = 15 * 10**7, 4
# The reference may hold this many times as many determinants as the vectors: each costs far less.
_REFERENCE_SIZE = 10
# The descent has stalled when its last half gained less than this share of the error that is left.
_STALLED_GAIN, _FIRST_STALL_TEST = 0.05, 512
_VECTORS = ("coefficients", "b", "d")


@dataclass(frozen=True)
class PrintedState:
    """`selected` lists J as entries of `vectors`, which a step changes in place.

    reference: a state of the default loop. Result files call it `yardstick`.
    norm: cᵀSc, exact, as is the energy cᵀHc / cᵀSc.
    zeeman: what the field adds to that energy, at the Sz of the determinants.
    milestone: the energy at the last step that was a power of two.
    """

    steps: int
    vectors: SparseVectors
    selected: Array
    energy: float
    norm: float
    milestone: float
    zeeman: float
    reference: RelaxedState
    reference_exhausted: bool = False

    @property
    def excess(self) -> float:
        return self.energy + self.zeeman - self.reference.spectrum.energy

    @property
    def spectrum(self) -> Spectrum:
        """The descent cannot see its own error, least of all in the wrong symmetry class.

        So the relaxed loop runs beside it as a reference, just far enough ahead to tell.
        """
        error = max(self.excess, 0.0) + self.reference.spectrum.error
        level = Level(self.energy + self.zeeman, error, np.nan)
        return Spectrum((level,), error, len(self.selected))

    def wavefunction(self) -> tuple[Array, Array]:
        """The determinants of J, and their normalised coefficients."""
        coefficients = self.vectors.values[0, self.selected] / np.sqrt(self.norm)
        return self.vectors.determinants.rows[self.selected], coefficients

    def arrays(self) -> dict[str, Array]:
        own = arrays_of(self) | dict(zip(_VECTORS, self.vectors.values, strict=True))
        own["determinants"] = self.vectors.determinants.rows
        own["yardstick_exhausted"] = own.pop("reference_exhausted")
        return own | within("yardstick", self.reference.arrays())


class PrintedSolver(LocalSolver[PrintedState]):
    def __init__(
        self,
        problem: SelectedProblem,
        settings: Selection,
        resources: Resources,
        start: StartOrbitals | None,
    ) -> None:
        self._problem, self._settings, self._resources = problem, settings, resources
        self._start_orbitals, share = start, resources.array_bytes // 2
        self._relaxed = RelaxedSolver(
            problem, replace(settings, batch=None), resources, None, share
        )
        self._terms = terms_each(problem.tables, problem.electrons)
        self._most_entries = most_entries(problem.tables, problem.electrons, share)

    def initial_size(self) -> InitialSize:
        initial = self._classical_set()
        if self._start_orbitals is None:
            return initial.initial_size(self._problem.sz)
        count = len(self._expanded(*self._start_orbitals())[0])
        vectors = count * bytes_per_entry(self._problem.tables, self._problem.electrons)
        return InitialSize(
            f"{count:,} determinants from the Hartree–Fock state", initial.bytes + vectors
        )

    def start(self) -> PrintedState:
        problem, initial = self._problem, self._classical_set()
        reference = self._relaxed.start(initial)
        if self._start_orbitals:
            determinants, coefficients = self._expanded(*self._start_orbitals())
        else:
            lowest = reference.spectrum.levels[0]
            determinants, coefficients = expand(
                *self._relaxed.on_set(reference, lowest),
                lowest.spin if problem.system.zeeman else problem.sz,
            )
        values = np.zeros((3, len(determinants)), coefficients.dtype)
        vectors = SparseVectors(problem.tables, determinants, values)
        selected = np.arange(len(determinants))
        self._add(vectors, selected, coefficients)
        # Compression opens fewer entries, but drops nothing from those of J, which stay exact.
        expectation, norm = (vectors.values[1:, selected] @ coefficients.conj()).real.tolist()
        energy, zeeman = expectation / norm, problem.zeeman_energy(_sz_of(determinants))
        return PrintedState(0, vectors, selected, energy, norm, energy, zeeman, reference)

    def step(self, state: PrintedState) -> PrintedState:
        if len(state.vectors) >= self._most_entries:
            raise Stopped(StopReason.MAX_MEMORY)
        state = self._advance_reference(self._check_progress(state))
        vectors = state.vectors
        chosen, gradient = self._choose(state)
        if len(chosen) == 0:
            return replace(state, steps=state.steps + 1)

        products = vectors.products(chosen, gradient, self._resources)
        step, lowering, norm = line_search(
            state.energy, state.norm, *(products @ gradient.conj()).real
        )
        with self._resources.shielded():
            vectors.values[1:, chosen] = products[:2]
            self._add(vectors, chosen, step * gradient)
        selected = np.concatenate([state.selected, chosen[~np.isin(chosen, state.selected)]])
        energy = state.energy + lowering
        return replace(state, steps=state.steps + 1, selected=selected, energy=energy, norm=norm)

    def finished(self, state: PrintedState) -> bool:
        return state.spectrum.error <= self._settings.tolerance

    def restore(self, arrays: Mapping[str, Array]) -> PrintedState:
        values = np.array([arrays[name] for name in _VECTORS])
        return from_arrays(
            PrintedState,
            {**arrays, "reference_exhausted": arrays["yardstick_exhausted"]},
            vectors=SparseVectors(self._problem.tables, arrays["determinants"], values),
            reference=self._relaxed.restore(under("yardstick", arrays)),
        )

    def measure(self, state: PrintedState, level: Level, probes: sparse.csr_array) -> Measurement:
        return measure(self._problem, *self._on_set(state), probes, self._resources)

    def wavefunction(self, state: PrintedState, level: Level) -> MeshWavefunction:
        return wavefunction_of(self._problem, *self._on_set(state), self._resources)

    def merging_tolerance(self, quantum: float) -> float:
        return self._relaxed.merging_tolerance(quantum)

    def mixing_range(self, quantum: float) -> float:
        return self._relaxed.mixing_range(quantum)

    def confined_to(self, filling: Filling, tolerance: float) -> RelaxedSolver:
        return self._relaxed.confined_to(filling, tolerance)

    def merged(self, state: PrintedState, found: list[RelaxedState]) -> tuple[PrintedState, float]:
        """The descent stays where it is, and the reference tells what that costs."""
        reference, doubt = self._relaxed.merged(state.reference, found)
        return replace(state, reference=reference), doubt

    def _on_set(self, state: PrintedState) -> tuple[Configurations, Sector, Array]:
        rows, values = state.wavefunction()
        return gather(rows, values, _sz_of(rows), self._problem.integrals.group, self._resources)

    def _classical_set(self) -> InitialSet:
        problem = self._problem
        each = arrangement_basis(problem.electrons, problem.sz).size * problem.integrals.group.order
        if self._most_entries < each:
            raise InputError(
                f"solver.relax: Algorithm 3.2 lists {self._terms:,} terms for each determinant, "
                f"which {self._resources.memory / GIB:.3g} GiB cannot hold. Set relax = true, or "
                "raise solver.max_memory."
            )
        return self._relaxed.initialiser.from_classical_limit(
            self._settings.delta, self._modest_size() // each, self._most_entries // each
        )

    def _expanded(self, up: Array, down: Array) -> tuple[Array, Array]:
        return largest_determinants(up, down, self._modest_size())

    def _modest_size(self) -> int:
        """How many determinants a start may have, unless a δ asks for more."""
        return max(min(_INITIAL_TERMS // self._terms, self._most_entries // _ROOM_TO_GROW), 1)

    def _add(self, vectors: SparseVectors, entries: Array, change: Array) -> None:
        vectors.add(
            entries, change, self._settings.compression, self._most_entries, self._resources
        )

    def _choose(self, state: PrintedState) -> tuple[Array, Array]:
        """The set K, from a sample of the determinants connected to a random part of J."""
        random = np.random.default_rng([self._settings.seed, state.steps, 1])
        vectors, selected = state.vectors, state.selected
        batch = self._settings.batch or max(int(_BATCH_SHARE * len(selected)), _SMALLEST_BATCH)
        batch = min(batch, len(vectors))
        subset = random.choice(selected, min(batch, len(selected)), replace=False)
        parents = vectors.determinants.rows[random.choice(subset, _SAMPLE * batch)]
        sample = vectors.determinants.find(random_neighbours(self._problem.tables, parents, random))
        # The gradient is zero wherever the vectors have no entry.
        sample = np.unique(sample[sample >= 0])
        _, b, d = vectors.values[:, sample]
        gradient = 2 * (b - state.energy * d) / state.norm
        count = min(batch, np.count_nonzero(gradient))
        largest = np.sort(np.argsort(-abs(gradient), kind="stable")[:count])
        return sample[largest], gradient[largest]

    def _advance_reference(self, state: PrintedState) -> PrintedState:
        reference = state.reference.spectrum
        sharp_enough = max(state.excess, self._settings.tolerance) / 2
        if (
            state.reference_exhausted
            or reference.error <= sharp_enough
            or reference.determinants > _REFERENCE_SIZE * len(state.vectors)
        ):
            return state
        try:
            return replace(state, reference=self._relaxed.step(state.reference))
        except Stopped as stop:
            if stop.reason not in (StopReason.MAX_MEMORY, StopReason.STALLED):
                raise
            return replace(state, reference_exhausted=True)

    def _check_progress(self, state: PrintedState) -> PrintedState:
        if state.steps.bit_count() != 1:
            return state
        crawling = state.milestone - state.energy < _STALLED_GAIN * state.spectrum.error
        if crawling and state.steps >= _FIRST_STALL_TEST and self._settings.max_steps is None:
            raise Stopped(StopReason.STALLED)
        return replace(state, milestone=state.energy)


def _sz_of(determinants: Array) -> float:
    return float(np.sum(0.5 - determinants[0] % 2))
