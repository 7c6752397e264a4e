"""The trial functions that are worth diffusing: every kind of nodes, for each likely spin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wignerci.manybody.sketch import Sketch
from wignerci.methods.monte_carlo.candidate import Candidate
from wignerci.methods.monte_carlo.costs import optimising_walkers
from wignerci.methods.monte_carlo.optimisation import optimise
from wignerci.methods.monte_carlo.schedule import Schedule
from wignerci.methods.monte_carlo.statistics.extrapolation import Samples
from wignerci.methods.monte_carlo.statistics.variational import Variational
from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.methods.monte_carlo.trial.kinds import KINDS, STRONG, Guess, Guesses, has_exact_nodes
from wignerci.methods.monte_carlo.trial.orbitals import MeanField
from wignerci.methods.monte_carlo.walk.guide import Guide
from wignerci.methods.monte_carlo.walk.variational import Ensemble, scattered

# Hund's rule asks for no more in a dot of 60 electrons.
_MOST_SPINS = 5
_MOST_CANDIDATES = 6


@dataclass(frozen=True)
class Search:
    sketch: Sketch
    grid: Grid
    schedule: Schedule

    def next_spin(self, last: float, candidates: Sequence[Candidate]) -> float:
        """Upward while they can compete, and then for a molecule the highest. NaN at the end."""
        spins, system = self.sketch.spins, self.sketch.system
        # In a wire and for a pair, the lowest spin is known to lie lowest.
        if system.dimension == 1 or system.electrons == 2 or last == spins[-1]:
            return math.nan
        if last + 1 in spins[:_MOST_SPINS] and any(each.trial.spin == last for each in candidates):
            return last + 1
        # At the same density, the charging energy makes the coupling grow as √N.
        is_dilute = self.sketch.coupling > STRONG * math.sqrt(system.electrons / 3)
        return spins[-1] if is_dilute else math.nan

    def extended(self, candidates: Sequence[Candidate], spin: float) -> list[Candidate]:
        """With those of one more spin, and without all that cannot end lowest."""
        guesses = list(self._guesses.of_spin(spin).items())
        guesses.sort(key=lambda item: -len(item[1].trial.ups))  # So that the threads end together.
        new = self.schedule.resources.map(lambda item: self._optimised(*item, candidates), guesses)
        # With exact nodes all end alike, unless they put the electrons into different wells.
        if has_exact_nodes(self.sketch.system, spin) and len(self.sketch.wells) < 2:
            new = [min(new, key=lambda each: each.variational.variance)]
        found = sorted([*candidates, *new], key=lambda each: each.variational.ceiling)
        kept = [each for each in found if not each.variational.is_beaten_by(found[0].variational)]
        # Every spin keeps its best before any keeps a second.
        ranks = [
            sum(x.trial.spin == each.trial.spin for x in kept[:k]) for k, each in enumerate(kept)
        ]
        return [kept[k] for k in np.argsort(ranks, kind="stable")[:_MOST_CANDIDATES]]

    @cached_property
    def _guesses(self) -> Guesses:
        return Guesses(MeanField(self.sketch, self.grid, self.schedule.resources))

    def _optimised(self, kind: int, guess: Guess, rivals: Sequence[Candidate]) -> Candidate:
        schedule, sketch, system = self.schedule, self.sketch, self.sketch.system
        number = int(guess.trial.spin) * len(KINDS) + kind
        random = np.random.default_rng((schedule.keys.seed, number, 2**32 - 1))
        charges, walkers = sketch.minimisers.positions[0], optimising_walkers(system.electrons)
        positions = scattered(self.grid, charges, sketch.width, walkers, random)
        ensemble = Ensemble(
            self.grid, guess.density, positions, sketch.width**2 / system.alpha, random
        )

        def is_hopeless(found: Variational) -> bool:
            return any(found.is_beaten_by(each.variational) for each in rivals)

        trial, found = optimise(guess, system, ensemble, is_hopeless, schedule.resources.check)
        halves, guide = [schedule.recorder.empty() for _ in range(2)], Guide(trial, system)
        for half in halves:
            ensemble.sample(guide)
            schedule.recorder.add(
                half, ensemble.positions, np.ones(walkers), trial.ups.shape[1], random
            )
        fixed, populations = schedule.keys.time_step, schedule.populations(ensemble.positions)
        step = fixed or found.natural_step
        return Candidate(
            number, kind, trial, found, step, bool(fixed), populations, Samples.none(), halves
        )
