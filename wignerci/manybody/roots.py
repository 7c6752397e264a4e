"""The lowest roots of one sector of spin and symmetry, with their near-degenerate companions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from wignerci.manybody.davidson import Eigenpairs, Operator, lowest_eigenpairs
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# Roots that lie within this share of a vibrational quantum are relaxed together. Alone, the lower
# one would converge very slowly, and to a mixture.
CLUSTER = 0.2
# A root may be a mixture within an unnoticed cluster, but that costs no more than this share of a
# quantum. No smaller error is claimed until the sector has been surveyed for one.
SURVEY_BELOW = 0.02
# A lower root that lies more than this many residual norms away would have shown itself.
_HIDDEN_RESIDUALS = 10.0
# In a complete basis the search starts at random, and may rest at a state that is nearly one
# determinant. So it is trusted less there: to this many residual norms, and quanta at most.
_RESTING_RESIDUALS, _RESTING_QUANTA = 100.0, 2.0
# A root that only marks the end of a cluster needs its energy to this share of a quantum.
_GUARD_ACCURACY = 1e-3
# A survey looks at one more root for each spin function and partner, and this many besides.
_SURVEY_MARGIN = 3


class SectorOperator(Operator, Protocol):
    @property
    def compliance(self) -> Array:
        """(dimension,): positive, and like 1 / (diagonal − E)."""


@runtime_checkable
class Guessing(Protocol):
    """An operator that knows better starts than random ones."""

    def guess(self, roots: range, random: np.random.Generator) -> Array:
        """(roots, dimension): a start for each of these roots."""


@dataclass(frozen=True)
class Roots:
    """What is known of a sector's lowest eigenvalues, in the basis in hand.

    residuals: ‖Hc − E·Sc‖² for each of the `energies`.
    wanted: how many should be followed. A small basis may offer fewer.
    gap: how far the next root lay above these when it was looked for; NaN before that.
    """

    wanted: int
    energies: Array
    residuals: Array
    gap: float = np.nan

    @staticmethod
    def none_yet(wanted: int) -> "Roots":
        return Roots(wanted, np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def surveyed(self) -> bool:
        return not np.isnan(self.gap)

    def most(self, width: int, survey: bool, fits: Callable[[int], bool] | None = None) -> int:
        """The most roots to hold at once, in a sector with `width` amplitudes for a configuration.

        A survey takes as many as `fits` allows, but at least one more than are wanted.
        """
        if self.surveyed or not survey:
            return self.wanted
        counts = range(self.wanted + width + _SURVEY_MARGIN, self.wanted + 1, -1)
        return next(filter(fits, counts), self.wanted + 1)

    def lowest(self, count: int) -> "Roots":
        """The same, having given up the roots above the lowest `count`."""
        if count == len(self):
            return self
        gap = self.energies[count] - self.energies[count - 1] if self.surveyed else np.nan
        return Roots(count, self.energies[:count], self.residuals[:count], float(gap))

    def with_cluster(self, count: int, quantum: float) -> int:
        """The number of roots to follow for the sake of the lowest `count`."""
        ceiling = self.energies[count - 1] + CLUSTER * quantum
        return int(np.searchsorted(self.energies, ceiling, side="right"))

    def errors(self, quantum: float) -> Array:
        """A residual r leaves an error of at most r²/gap, and never more than about r."""
        gap = max(np.fmin(self.gap, quantum), np.finfo(float).eps * quantum)
        return np.minimum(self.residuals / gap, np.sqrt(self.residuals))

    def hidden_depth(self, quantum: float, complete: bool) -> Array | float:
        """How far below each root another may hide, until the sector has been surveyed.

        A vector that is mostly the upper member of a cluster has a small residual all the same.
        """
        if self.surveyed:
            return 0.0
        norms, quanta = (
            (_RESTING_RESIDUALS, _RESTING_QUANTA) if complete else (_HIDDEN_RESIDUALS, CLUSTER)
        )
        return np.minimum(norms * np.sqrt(self.residuals), quanta * quantum)


def continued(history: Array, latest: Array) -> Array:
    """`history` (steps, ..., roots) with one more step. NaN fills in for roots that are new."""
    longer = np.full((len(history) + 1, *latest.shape), np.nan)
    longer[:-1, ..., : history.shape[-1]] = history[..., : latest.shape[-1]]
    longer[-1] = latest
    return longer


@dataclass(frozen=True)
class Refinement:
    """How far to converge: to about `accuracy` in energy, within `max_iterations` at a time."""

    accuracy: float
    quantum: float
    max_iterations: int
    random: np.random.Generator
    resources: Resources

    def refine(
        self, operator: SectorOperator, roots: Roots, vectors: Array, most: int
    ) -> tuple[Roots, Array]:
        """Improve `vectors` (count, dimension), adding new ones for any that are missing.

        If `most` is more than are wanted, this is a survey: it goes on to find the cluster above
        the wanted roots, and the first root beyond it.
        """
        dimension = vectors.shape[1]
        if dimension == 0:
            return roots, vectors

        def solve(start: Array, goals: Array) -> Eigenpairs:
            if missing := range(len(start), len(goals)):
                start = np.concatenate([start, self._fresh(operator, missing)])
            return lowest_eigenpairs(operator, start, goals, self.resources, self.max_iterations)

        count = min(roots.wanted, dimension)
        goal = self.accuracy * max(np.fmin(roots.gap, self.quantum), self.accuracy)
        pairs = solve(vectors, np.full(count, goal))
        while True:
            found = replace(roots, energies=pairs.energies, residuals=pairs.residuals)
            if most == roots.wanted:
                return found, pairs.vectors
            kept = found.with_cluster(count, self.quantum)
            if kept == dimension:
                return replace(found, wanted=max(kept, roots.wanted), gap=np.inf), pairs.vectors
            if kept < len(found) or len(found) >= most:
                kept = min(kept, len(found) - 1)
                return replace(found, gap=np.inf).lowest(kept), pairs.vectors[:kept]
            size = min(2 * len(found) - count + 1, most, dimension)
            goals = np.full(size, max(goal, _GUARD_ACCURACY * self.quantum**2))
            goals[:count] = goal
            pairs = solve(pairs.vectors, goals)

    def _fresh(self, operator: SectorOperator, roots: range) -> Array:
        if isinstance(operator, Guessing):
            return operator.guess(roots, self.random)
        shape = (len(roots), len(operator.compliance))
        return self.random.standard_normal(shape) * operator.compliance**2
