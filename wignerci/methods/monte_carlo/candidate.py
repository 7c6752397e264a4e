"""An optimised trial function, and all that diffusion has found with its nodes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import exprel

from wignerci.manybody.saving import (
    arrays_of,
    from_arrays,
    join_sectors,
    split_sectors,
    under,
    within,
)
from wignerci.methods.monte_carlo.statistics.extrapolation import Estimate, Samples, extrapolate
from wignerci.methods.monte_carlo.statistics.tally import Tally
from wignerci.methods.monte_carlo.statistics.variational import Variational
from wignerci.methods.monte_carlo.trial.function import Trial
from wignerci.methods.monte_carlo.walk.diffusion import Outcome, Population
from wignerci.runtime.arrays import Array

# In relaxation times, what is discarded at the start.
SETTLING = 3.0
# The spins of a wire form a Heisenberg chain. With all orders alike, its energy is too high by this
# many times the rate at which they pass, and it relaxes at this many times the rate of one bond.
_SPIN_ERROR, _SPIN_RELAXATION = 0.4, 4.5
# Beyond these a result is not to be trusted: the variance that the logarithm of a weight gains in a
# relaxation time, and the shares of walkers that are stuck and whose energy is cut off.
_MOST_DIFFUSION, _MOST_STUCK, _MOST_CLIPPED = 32.0, 0.01, 0.01


@dataclass(frozen=True)
class Candidate:
    """number: it keys the random streams, with the number of `blocks` done.

    step: the time step of rung 0. halves: from the even and the odd populations.
    is_pure: whether those come from forward walking, and no longer from the trial function.
    """

    number: int
    kind: int
    trial: Trial
    variational: Variational
    step: float
    is_step_fixed: bool
    populations: Sequence[Population]
    samples: Samples
    halves: Sequence[Tally]
    is_pure: bool = False
    blocks: int = 0

    @cached_property
    def estimate(self) -> Estimate:
        """Before any diffusion, the trial function's energy, with all that it may yet fall."""
        if not self.blocks:
            trial = self.variational
            return Estimate(trial.energy, trial.error, trial.most_to_gain, 0.0, 0.0, 0.0)
        found = extrapolate(self.samples, self.is_step_fixed)
        return replace(found, spin_order=_SPIN_ERROR * self._passing * self.unsettled_spins)

    @cached_property
    def unsettled_spins(self) -> float:
        """In a wire, the share of the trial function's wrong spin order that the samples hold."""
        rate = _SPIN_RELAXATION * self._passing / max(self.variational.electrons - 1, 1)
        folds = rate * self.variational.relaxation
        return math.exp(-SETTLING * folds) * float(exprel(-folds * self.time_sampled))

    @property
    def finest(self) -> int:
        return max(population.rung for population in self.populations)

    @property
    def time_sampled(self) -> float:
        """By the first population, in relaxation times."""
        return (
            float(self.samples.times[self.samples.populations == 0].sum())
            / self.variational.relaxation
        )

    @property
    def fault(self) -> str:
        """Why its trial function is too poor, if it is."""
        if not self.blocks:
            return ""
        fine = self.samples.on(self.samples.rungs.max())
        stuck, clipped = (np.average(x, weights=fine.weights) for x in (fine.stuck, fine.clipped))
        faults = {
            "a few walkers take all the weight": self.estimate.diffusion
            * self.variational.relaxation
            > _MOST_DIFFUSION,
            f"{stuck:.0%} of the walkers are stuck": stuck > _MOST_STUCK,
            f"{clipped:.0%} of the local energies had to be cut off": clipped > _MOST_CLIPPED,
        }
        cause = ", perhaps because time_step is too long" * self.is_step_fixed
        return next((text + cause for text, holds in faults.items() if holds), "")

    @property
    def _passing(self) -> float:
        if not self.blocks:
            return 0.0
        fine = self.samples.on(self.samples.rungs.max())
        return float(np.average(fine.passes, weights=fine.weights))

    def after(self, outcomes: Sequence[Outcome]) -> "Candidate":
        """One for each population."""
        samples, tallies = self.samples, [outcome.tally for outcome in outcomes]
        for number, outcome in enumerate(outcomes):
            labels = [number, outcome.population.rung, outcome.population.walkers]
            samples += Samples(*np.outer(labels, np.ones(len(outcome.rows))), *outcome.rows.T)
        halves = [sum(tallies[k + 2 :: 2], tallies[k]) for k in (0, 1)]
        if self.is_pure:
            halves = [old + new for old, new in zip(self.halves, halves, strict=True)]
        is_pure = all(half.sums[0] > 0 for half in halves)
        return replace(
            self,
            populations=[outcome.population for outcome in outcomes],
            samples=samples,
            halves=halves if is_pure else self.halves,
            is_pure=is_pure,
            blocks=self.blocks + 1,
        )

    def arrays(self) -> dict[str, Array]:
        arrays = arrays_of(self)
        for name in _PARTS:
            arrays |= within(name, arrays_of(getattr(self, name)))
        for name in _LISTS:
            arrays |= within(name, join_sectors(map(arrays_of, getattr(self, name))))
        return arrays

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Candidate":
        parts = {name: from_arrays(kind, under(name, arrays)) for name, kind in _PARTS.items()}
        for name, kind in _LISTS.items():
            parts[name] = [from_arrays(kind, each) for each in split_sectors(under(name, arrays))]
        return from_arrays(Candidate, arrays, **parts)


_PARTS: dict[str, type] = {"trial": Trial, "variational": Variational, "samples": Samples}
_LISTS: dict[str, type] = {"populations": Population, "halves": Tally}
