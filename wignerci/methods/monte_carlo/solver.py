"""First a step for each likely spin optimises its trial functions. Then the walkers diffuse."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wignerci.manybody.problem import Problem
from wignerci.manybody.saving import join_sectors, split_sectors
from wignerci.manybody.sketch import Sketch
from wignerci.manybody.spectrum import Level, Sampling, Spectrum
from wignerci.methods.interface import InitialSize, Solver
from wignerci.methods.monte_carlo import DmcKeys
from wignerci.methods.monte_carlo.candidate import Candidate
from wignerci.methods.monte_carlo.costs import population_bytes, trial_bytes
from wignerci.methods.monte_carlo.schedule import POPULATIONS, Schedule
from wignerci.methods.monte_carlo.search import Search
from wignerci.methods.monte_carlo.statistics.sampled_state import SampledState
from wignerci.methods.monte_carlo.statistics.symmetry import recorder_for
from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.methods.monte_carlo.trial.kinds import KINDS, has_exact_nodes
from wignerci.methods.monte_carlo.walk.diffusion import diffuse
from wignerci.observables.values import QuantumState
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.resources import Resources

# Other nodes are sampled until they cannot lie lower by more than so many tolerances.
_RIVALS = 2.0


@dataclass(frozen=True)
class DmcState:
    """The best of the `candidates` comes first. `next_spin` is NaN once all have been tried."""

    candidates: Sequence[Candidate]
    next_spin: float
    spectrum: Spectrum

    def arrays(self) -> dict[str, Array]:
        own = join_sectors(candidate.arrays() for candidate in self.candidates)
        return own | {"next_spin": np.array(self.next_spin)}


class DmcSolver(Solver[DmcState]):
    def __init__(self, problem: Problem, keys: DmcKeys, resources: Resources) -> None:
        self._problem, self._keys, self._resources = problem, keys, resources
        sketch = Sketch(problem.system, problem.minimisers, problem.spins, 1)
        self._grid = Grid.of(sketch)
        self._recorder = recorder_for(sketch, self._grid)
        self._schedule = Schedule(keys, self._recorder, resources)
        self._search = Search(sketch, self._grid, self._schedule)

    def initial_size(self) -> InitialSize:
        electrons, walkers, mesh = self._problem.electrons, self._schedule.walkers, self._grid.mesh
        needed = population_bytes(electrons, 3 * POPULATIONS, walkers, self._resources.threads)
        needed += trial_bytes(electrons, mesh.size)
        key, cure = (
            ("walkers", "Take fewer.") if self._keys.walkers else ("max_memory", "Allow more.")
        )
        self._resources.require(needed, f"solver.{key}: Monte Carlo with these walkers", cure)
        nodes = " × ".join(map(str, mesh.shape))
        return InitialSize(
            f"orbitals on {nodes} nodes, and {POPULATIONS} × {walkers} walkers", needed
        )

    def start(self) -> DmcState:
        self.initial_size()
        return self._searched([], self._problem.spins[0])

    def step(self, state: DmcState) -> DmcState:
        if not math.isnan(state.next_spin):
            return self._searched(state.candidates, state.next_spin)
        (best, *_), tolerance = state.candidates, self._keys.tolerance
        if self._schedule.is_trusted(best) and best.fault:
            raise Stopped(StopReason.POOR_TRIAL)
        plans = {
            k: self._schedule.blocks(state.candidates[k], tolerance * (_RIVALS if k else 1))
            for k in self._unfinished(state)
        }
        outcomes = iter(
            self._resources.spread(diffuse, [x for plan in plans.values() for x in plan])
        )
        after = [
            candidate.after([next(outcomes) for _ in plans[k]]) if k in plans else candidate
            for k, candidate in enumerate(state.candidates)
        ]
        # Its error is held against each, so that the lead does not go to mere luck.
        best, *others = sorted(
            after, key=lambda x: (bool(x.fault), x.estimate.energy + x.estimate.error)
        )
        return self._state([best, *(x for x in others if not _is_ruled_out(x, best))], math.nan)

    def finished(self, state: DmcState) -> bool:
        is_sound = math.isnan(state.next_spin) and not state.candidates[0].fault
        return is_sound and not self._unfinished(state)

    def restore(self, arrays: Mapping[str, Array]) -> DmcState:
        candidates = [Candidate.restore(part) for part in split_sectors(arrays)]
        return self._state(candidates, float(arrays["next_spin"]))

    def partners(self, state: DmcState, level: Level) -> list[QuantumState]:
        best = state.candidates[0]
        return [SampledState(self._recorder, best.halves, best.estimate.energy, best.trial.spin)]

    def _searched(self, candidates: Sequence[Candidate], spin: float) -> DmcState:
        found = self._search.extended(candidates, spin)
        return self._state(found, self._search.next_spin(spin, found))

    def _unfinished(self, state: DmcState) -> list[int]:
        best, margin = state.candidates[0], _RIVALS * self._keys.tolerance
        waiting = [] if self._schedule.is_done(best) and not best.fault else [0]
        for k, other in enumerate(state.candidates[1:], 1):
            found = other.estimate
            # Exact nodes end alike, unless the samples show that the wells are filled differently.
            is_exact = has_exact_nodes(self._problem.system, other.trial.spin)
            reach = found.energy + found.error * (0.5 if is_exact else -1)
            may_pass = reach < best.estimate.energy - margin
            if not other.blocks or (
                may_pass and 3 * found.statistical > margin and not other.fault
            ):
                waiting.append(k)
        return waiting

    def _state(self, candidates: Sequence[Candidate], next_spin: float) -> DmcState:
        best, *others = candidates
        found, trial, variational = best.estimate, best.trial, best.variational
        error = max(found.error, variational.most_to_gain) if best.fault else found.error
        if not math.isnan(next_spin):  # A spin that is yet to be tried may lie anywhere.
            error += variational.kinetic / self._problem.electrons
        levels = [Level(found.energy, error, trial.spin)]
        for other in sorted(others, key=lambda other: other.estimate.energy):
            doubt = math.hypot(other.estimate.error, error)
            levels.append(
                Level(max(other.estimate.energy, found.energy), doubt, other.trial.spin, sector=-1)
            )
        sampling = Sampling(
            statistical_error=found.statistical,
            fixed_node=not has_exact_nodes(self._problem.system, trial.spin),
            variational_energy=variational.energy,
            variance=variational.variance,
            nodes=KINDS[best.kind],
            time_step=best.step / 2**best.finest,
            walkers=best.populations[0].walkers,
        )
        # Without a spin there is no spin density that their order could spoil.
        is_wire = self._problem.system.dimension == 1 and self._problem.electrons > 2
        in_doubt = (
            is_wire and 0 < trial.spin < self._problem.electrons / 2 and best.unsettled_spins > 0.1
        )
        spectrum = Spectrum(
            tuple(levels),
            error,
            trial.determinants,
            spins_in_doubt=in_doubt,
            sampling=sampling,
            fault=best.fault,
        )
        return DmcState(candidates, next_spin, spectrum)


def _is_ruled_out(other: Candidate, best: Candidate) -> bool:
    ours, theirs = other.estimate, best.estimate
    return ours.energy - theirs.energy > math.hypot(ours.error, theirs.error)


build = DmcSolver
