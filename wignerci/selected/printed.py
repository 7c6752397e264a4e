"""Algorithm 3.2 as printed: steepest descent on 𝔎 sampled determinants at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.errors import InputError, Stopped, StopReason
from wignerci.manybody.fillings import Filling
from wignerci.manybody.scouting import LocalSolver
from wignerci.manybody.solver import Level, Measurement, Outlook, Standing, under
from wignerci.manybody.spin import arrangement_basis
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import Resources
from wignerci.selected.densities import measure
from wignerci.selected.determinants import expand, gather, random_neighbours
from wignerci.selected.expansion import largest_determinants
from wignerci.selected.initial import InitialSet
from wignerci.selected.ledger import Ledger, bytes_per_entry, most_entries, terms_each
from wignerci.selected.line_search import line_search
from wignerci.selected.one_body import density_matrix
from wignerci.selected.problem import SelectedProblem, Selection
from wignerci.selected.relaxed import RelaxedSolver, RelaxedState

# The size of the sample of connected determinants, in units of 𝔎.
_SAMPLE = 10
# Without a `batch`, 𝔎 is this share of the set, and at least the smallest that the paper uses.
_BATCH_SHARE, _SMALLEST_BATCH = 0.1, 200
# A default start keeps the first product Hc to this many terms, which take seconds, and leaves the
# ledger room to grow this many times over.
_INITIAL_TERMS, _ROOM_TO_GROW = 15 * 10**7, 4
# The yardstick may hold this many times as many determinants as the ledger: each costs far less.
_YARDSTICK_SIZE = 10
# The descent has stalled when its last half gained less than this share of the error that is left.
_STALLED_GAIN, _FIRST_STALL_TEST = 0.05, 512


@dataclass(frozen=True)
class PrintedState:
    """`selected` lists J as entries of the ledger. A step changes the ledger in place.

    norm: cᵀSc, exact, as is the energy cᵀHc / cᵀSc.
    zeeman: what the field adds to that energy, at the Sz of the determinants.
    milestone: the energy at the last step that was a power of two.
    """

    steps: int
    ledger: Ledger
    selected: Array
    energy: float
    norm: float
    milestone: float
    zeeman: float
    yardstick: RelaxedState
    yardstick_exhausted: bool = False

    @property
    def excess(self) -> float:
        return self.energy + self.zeeman - self.yardstick.standing.energy

    @property
    def standing(self) -> Standing:
        """The descent cannot see its own error, least of all in the wrong symmetry class.

        So the relaxed loop runs beside it as a yardstick, just far enough ahead to tell.
        """
        error = max(self.excess, 0.0) + self.yardstick.standing.error
        level = Level(self.energy + self.zeeman, error, np.nan)
        return Standing((level,), error, len(self.selected))

    def wavefunction(self) -> tuple[Array, Array]:
        """The determinants of J, and their normalised coefficients."""
        coefficients = self.ledger.values[0, self.selected] / np.sqrt(self.norm)
        return self.ledger.determinants.rows[self.selected], coefficients

    def arrays(self) -> dict[str, Array]:
        scalars = ("steps", "energy", "norm", "milestone", "zeeman", "yardstick_exhausted")
        return {
            "determinants": self.ledger.determinants.rows,
            **dict(zip(("coefficients", "b", "d"), self.ledger.values, strict=True)),
            "selected": self.selected,
            **{name: np.array(getattr(self, name)) for name in scalars},
            **{f"yardstick/{name}": array for name, array in self.yardstick.arrays().items()},
        }


class PrintedSolver(LocalSolver[PrintedState]):
    def __init__(self, problem: SelectedProblem, settings: Selection, resources: Resources) -> None:
        self._problem, self._settings, self._resources = problem, settings, resources
        share = resources.array_bytes // 2
        self._relaxed = RelaxedSolver(
            problem, replace(settings, batch=None, start_orbitals=None), resources, share
        )
        self._terms = terms_each(problem.tables, problem.electrons)
        self._most_entries = most_entries(problem.tables, problem.electrons, share)

    def outlook(self) -> Outlook:
        initial = self._classical_set()
        if self._settings.start_orbitals is None:
            return initial.outlook(self._problem.sz)
        count = len(self._expanded(*self._settings.start_orbitals())[0])
        ledger = count * bytes_per_entry(self._problem.tables, self._problem.electrons)
        return Outlook(
            f"{count:,} determinants from the Hartree–Fock state", initial.bytes + ledger
        )

    def doubts(self) -> str | None:
        return self._relaxed.doubts()

    def start(self) -> PrintedState:
        problem, initial = self._problem, self._classical_set()
        yardstick = self._relaxed.start(initial)
        if self._settings.start_orbitals:
            determinants, coefficients = self._expanded(*self._settings.start_orbitals())
        else:
            lowest = yardstick.standing.levels[0]
            determinants, coefficients = expand(
                *self._relaxed.wavefunction(yardstick, lowest),
                lowest.spin if problem.system.zeeman else problem.sz,
            )
        values = np.zeros((3, len(determinants)), coefficients.dtype)
        ledger, selected = (
            Ledger(problem.tables, determinants, values),
            np.arange(len(determinants)),
        )
        self._add(ledger, selected, coefficients)
        # Compression opens fewer entries, but drops nothing from those of J, which stay exact.
        expectation, norm = (ledger.values[1:, selected] @ coefficients.conj()).real.tolist()
        energy, zeeman = expectation / norm, problem.zeeman_energy(_sz_of(determinants))
        return PrintedState(0, ledger, selected, energy, norm, energy, zeeman, yardstick)

    def step(self, state: PrintedState) -> PrintedState:
        if len(state.ledger) >= self._most_entries:
            raise Stopped(StopReason.MAX_MEMORY)
        state = self._advance_yardstick(self._check_progress(state))
        ledger = state.ledger
        chosen, gradient = self._choose(state)
        if len(chosen) == 0:
            return replace(state, steps=state.steps + 1)

        products = ledger.products(chosen, gradient, self._resources)
        step, lowering, norm = line_search(
            state.energy, state.norm, *(products @ gradient.conj()).real
        )
        with self._resources.shielded():
            ledger.values[1:, chosen] = products[:2]
            self._add(ledger, chosen, step * gradient)
        selected = np.concatenate([state.selected, chosen[~np.isin(chosen, state.selected)]])
        return replace(
            state,
            steps=state.steps + 1,
            selected=selected,
            energy=state.energy + lowering,
            norm=norm,
        )

    def finished(self, state: PrintedState) -> bool:
        return state.standing.error <= self._settings.tolerance

    def restore(self, arrays: Mapping[str, Array]) -> PrintedState:
        values = np.array([arrays[name] for name in ("coefficients", "b", "d")])

        return PrintedState(
            steps=int(arrays["steps"]),
            ledger=Ledger(self._problem.tables, arrays["determinants"], values),
            selected=arrays["selected"],
            energy=float(arrays["energy"]),
            norm=float(arrays["norm"]),
            milestone=float(arrays["milestone"]),
            zeeman=float(arrays["zeeman"]),
            yardstick=self._relaxed.restore(under("yardstick", arrays)),
            yardstick_exhausted=bool(arrays["yardstick_exhausted"]),
        )

    def measure(self, state: PrintedState, level: Level, probes: sparse.csr_array) -> Measurement:
        problem, (determinants, coefficients) = self._problem, state.wavefunction()
        gathered = gather(
            determinants,
            coefficients,
            _sz_of(determinants),
            problem.integrals.group,
            self._resources,
        )
        return measure(problem, *gathered, probes, self._resources)

    def density_matrix(self, state: PrintedState, level: Level) -> tuple[Array, Array]:
        return density_matrix(self._problem.tables, *state.wavefunction(), self._resources)

    def scouting_tolerance(self, quantum: float) -> float:
        return self._relaxed.scouting_tolerance(quantum)

    def mixing_range(self, quantum: float) -> float:
        return self._relaxed.mixing_range(quantum)

    def scout(self, filling: Filling, tolerance: float) -> RelaxedSolver:
        return self._relaxed.scout(filling, tolerance)

    def merged(self, state: PrintedState, found: list[RelaxedState]) -> tuple[PrintedState, float]:
        """The descent stays where it is, and the yardstick tells what that costs."""
        yardstick, doubt = self._relaxed.merged(state.yardstick, found)
        return replace(state, yardstick=yardstick), doubt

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

    def _add(self, ledger: Ledger, entries: Array, change: Array) -> None:
        ledger.add(entries, change, self._settings.compression, self._most_entries, self._resources)

    def _choose(self, state: PrintedState) -> tuple[Array, Array]:
        """The set K, from a sample of the determinants connected to a random part of J."""
        random = np.random.default_rng([self._settings.seed, state.steps, 1])
        ledger, selected = state.ledger, state.selected
        batch = self._settings.batch or max(int(_BATCH_SHARE * len(selected)), _SMALLEST_BATCH)
        batch = min(batch, len(ledger))
        subset = random.choice(selected, min(batch, len(selected)), replace=False)
        parents = ledger.determinants.rows[random.choice(subset, _SAMPLE * batch)]
        sample = ledger.determinants.find(random_neighbours(self._problem.tables, parents, random))
        # The gradient is zero wherever the ledger has no entry.
        sample = np.unique(sample[sample >= 0])
        _, b, d = ledger.values[:, sample]
        gradient = 2 * (b - state.energy * d) / state.norm
        largest = np.argsort(-abs(gradient), kind="stable")[
            : min(batch, np.count_nonzero(gradient))
        ]
        largest.sort()
        return sample[largest], gradient[largest]

    def _advance_yardstick(self, state: PrintedState) -> PrintedState:
        reference = state.yardstick.standing
        sharp_enough = max(state.excess, self._settings.tolerance) / 2
        if (
            state.yardstick_exhausted
            or reference.error <= sharp_enough
            or reference.determinants > _YARDSTICK_SIZE * len(state.ledger)
        ):
            return state
        try:
            return replace(state, yardstick=self._relaxed.step(state.yardstick))
        except Stopped as stop:
            if stop.reason not in (StopReason.MAX_MEMORY, StopReason.STALLED):
                raise
            return replace(state, yardstick_exhausted=True)

    def _check_progress(self, state: PrintedState) -> PrintedState:
        if state.steps.bit_count() != 1:
            return state
        crawling = state.milestone - state.energy < _STALLED_GAIN * state.standing.error
        if crawling and state.steps >= _FIRST_STALL_TEST and self._settings.may_give_up:
            raise Stopped(StopReason.STALLED)
        return replace(state, milestone=state.energy)


def _sz_of(determinants: Array) -> float:
    return float(np.sum(0.5 - determinants[0] % 2))
