"""How many walkers diffuse, at which time steps, and for how long.

All of it follows from the samples and never from the clock, so that a seed fixes the result.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wignerci.methods.monte_carlo import DmcKeys
from wignerci.methods.monte_carlo.candidate import SETTLING, Candidate
from wignerci.methods.monte_carlo.costs import first_walkers, population_bytes, sweep_seconds
from wignerci.methods.monte_carlo.statistics.extrapolation import LINEAR_RUNGS
from wignerci.methods.monte_carlo.statistics.tally import Recorder
from wignerci.methods.monte_carlo.walk.diffusion import SWEEPS, Block, Population
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.resources import Resources

# Of each eight populations. The finest step needs most of the work, and the coarsest only shows how
# the energy bends. The coarse ones come first, since they take longest to record.
_RUNGS, _FIXED_RUNGS = (
    (0, -LINEAR_RUNGS - 1, -LINEAR_RUNGS, 0, 0, 0, 0, 0),
    (0, -1, -1, 0, 0, 0, 0, 0),
)
POPULATIONS, _MOST_POPULATIONS = len(_RUNGS), 64
# In relaxation times: what is discarded after a change, and the shortest block.
_RESETTLING, _SHORTEST = 1.5, 2.0
# An error is not trusted before so many relaxation times have been sampled.
_LEAST_TIME = 8.0
# The forecast seconds of the longest block. Populations double after so many such blocks.
_LONGEST, _BLOCKS_TO_DOUBLE = 0.5, 32
# The shares of the tolerance from which it pays to halve the time step, and to double the walkers.
_BEND_SHARE, _POPULATION_SHARE = 0.25, 0.15
_FEWEST_LINES = 10


@dataclass(frozen=True)
class Schedule:
    keys: DmcKeys
    recorder: Recorder
    resources: Resources

    @property
    def walkers(self) -> int:
        """In each population, at first."""
        return first_walkers(self.recorder.system.electrons, self.keys)

    def populations(self, positions: Array) -> list[Population]:
        """From the walkers of the optimisation, which serve several times over if they are few."""
        parents = (
            np.arange(POPULATIONS * self.walkers).reshape(POPULATIONS, -1) % positions.shape[2]
        )
        rungs = _FIXED_RUNGS if self.keys.time_step else _RUNGS
        return [
            Population.at(positions[..., own], rung, SETTLING)
            for own, rung in zip(parents, rungs, strict=True)
        ]

    def is_done(self, candidate: Candidate) -> bool:
        """Also where the spec's own time step or walkers keep it from the tolerance."""
        found, keys = candidate.estimate, self.keys
        fixed = found.bend * bool(keys.time_step) + found.population * bool(keys.walkers)
        is_held_back = 2 * found.statistical <= keys.tolerance / 2 <= fixed
        return self.is_trusted(candidate) and (found.error <= keys.tolerance or is_held_back)

    def is_trusted(self, candidate: Candidate) -> bool:
        return candidate.time_sampled >= _LEAST_TIME and candidate.is_pure

    def blocks(self, candidate: Candidate, error: float) -> list[Block]:
        """The next ones, toward this `error`. They at most double the samples."""
        populations, found = self._adapted(candidate), candidate.variational
        finest = max(population.rung for population in populations)
        step, estimate = candidate.step / 2**finest, candidate.estimate
        shortest = math.ceil(_SHORTEST * found.relaxation / (SWEEPS * step))
        done = self._rounds_done(candidate) * len(candidate.populations) / len(populations)
        allowed = max(error - estimate.time_step / 2 - estimate.population, error / 2)
        falling = 2 * estimate.statistical + estimate.spin_order
        wanted = done * np.clip(1.1 * (falling / allowed) ** 2 - 1, 0.15, 1)
        rounds = int(max(min(max(wanted, shortest), self._longest(candidate)), 2))
        return [
            Block(
                candidate.trial,
                self.recorder,
                population,
                (self.keys.seed, candidate.number, candidate.blocks, number),
                candidate.step / 2**population.rung,
                max(found.natural_step * 2**LINEAR_RUNGS, candidate.step / 2**population.rung),
                rounds,
                estimate.energy,
                found.scale,
                found.relaxation,
            )
            for number, population in enumerate(populations)
        ]

    def _adapted(self, candidate: Candidate) -> list[Population]:
        populations, found, keys = list(candidate.populations), candidate.estimate, self.keys
        if not self.is_trusted(candidate):
            return populations
        walkers, fine = populations[0].walkers, candidate.samples.on(candidate.finest)
        # A new rung is not judged before it has as much weight as the one that it replaces.
        is_known = (
            2 * fine.weights.sum() >= candidate.samples.on(candidate.finest - 1).weights.sum()
        )
        if not keys.time_step and is_known and found.bend > _BEND_SHARE * keys.tolerance:
            return [
                replace(each, rung=each.rung + 1, unsettled=_RESETTLING) for each in populations
            ]
        bias = found.diffusion / (2 * walkers)
        is_biased = bias > _POPULATION_SHARE * max(keys.tolerance, 2 * found.statistical)
        # That estimate holds only while many walkers leave descendants a relaxation time later.
        is_inbred = 2 * bias * candidate.variational.relaxation > 1 / _FEWEST_LINES
        if not keys.walkers and (is_biased or is_inbred):
            if self._fits(len(populations), 2 * walkers):
                twins = np.arange(2 * walkers) // 2
                return [
                    replace(each.descended_from(twins), unsettled=_RESETTLING)
                    for each in populations
                ]
            if bias > keys.tolerance / 2 > 2 * found.statistical:
                raise Stopped(StopReason.MAX_MEMORY)
        # More populations let a long run use more workers.
        is_long = self._rounds_done(candidate) > _BLOCKS_TO_DOUBLE * self._longest(candidate)
        is_long &= found.spin_order < found.statistical
        if (
            is_long
            and len(populations) < _MOST_POPULATIONS
            and self._fits(2 * len(populations), walkers)
        ):
            return populations + [replace(each, unsettled=SETTLING) for each in populations]
        return populations

    def _rounds_done(self, candidate: Candidate) -> float:
        """Those that the present populations would need for all the samples so far."""
        samples, populations = candidate.samples, candidate.populations
        sweeps = np.sum(samples.weights * 2**samples.rungs) / candidate.step
        return float(sweeps) / (SWEEPS * len(populations) * populations[0].walkers)

    def _longest(self, candidate: Candidate) -> float:
        each = sweep_seconds(self.recorder.system.electrons, len(candidate.trial.ups))
        return _LONGEST / (SWEEPS * candidate.populations[0].walkers * each)

    def _fits(self, populations: int, walkers: int) -> bool:
        needed = population_bytes(
            self.recorder.system.electrons, populations, walkers, self.resources.threads
        )
        return needed < self.resources.array_bytes / 2
