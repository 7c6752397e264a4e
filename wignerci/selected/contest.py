"""Error estimates, and the contest between sectors for the ground state.

H does not mix sectors, and the lowest state of a small set need not lie in the ground state's. So
every sector is followed until its own error estimate shows that it cannot win.
"""

from dataclasses import dataclass, replace

import numpy as np

from wignerci.arrays import Array
from wignerci.manybody.solver import Level
from wignerci.selected.problem import SelectedProblem
from wignerci.selected.sectors import Sector

# The slope drifts as the set grows. This factor puts most estimates above the true error.
_SAFETY = 2.0
# A slope is measured against the latest step whose predicted gain was this much larger.
_BASELINE = 1.5
# A level is a rival for as long as this many error estimates would make it the lowest.
_DOUBT = 3.0
# Levels of a sector that lie within this share of a vibrational quantum are relaxed together.
# Alone, the lower one would converge very slowly, and to a mixture.
_CLUSTER = 0.2
# A root may be a mixture within an unnoticed cluster, but that costs no more than this share of a
# quantum. No smaller error is claimed until the sector has been surveyed for one.
SURVEY_BELOW = 0.02
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Contender:
    """The lowest roots of one sector, on the current set.

    amplitudes: (set, width, roots). There are no roots while the set allows the sector nothing.
    residuals: (roots,), squared norms within the set.
    history: (steps, 2, roots), each root's energy and the gain predicted for all the candidates.
        NaN marks the steps before a root was followed.
    gap: how far the next root lay above these when it was looked for; NaN before that.
    """

    sector: Sector
    amplitudes: Array
    residuals: Array
    history: Array
    gap: float = np.nan

    @property
    def roots(self) -> int:
        return self.amplitudes.shape[2]

    @property
    def energies(self) -> Array:
        return self.history[-1, 0]

    @property
    def gains(self) -> Array:
        return self.history[-1, 1]

    def lowest(self, roots: int) -> "Contender":
        """The same without its upper roots."""
        if roots == self.roots:
            return self
        return replace(
            self,
            amplitudes=np.ascontiguousarray(self.amplitudes[:, :, :roots]),
            residuals=self.residuals[:roots],
            history=self.history[:, :, :roots],
            gap=float(self.energies[roots] - self.energies[roots - 1]),
        )

    def errors(self, quantum: float, floor: float, complete: bool) -> Array:
        """How far each root probably lies above its limit. No energy lies below `floor`.

        The predicted gain counts one layer of candidates, each alone, so it is only proportional to
        the error. The factor is measured: it is the slope of the energy against the gain.
        """
        slopes = np.array([_slope(*self.history[:, :, root].T) for root in range(self.roots)])
        slopes[np.isnan(slopes)] = slopes[:1]
        outside = 0.0 if complete else _SAFETY * slopes * self.gains
        within = np.minimum(self.residuals / np.fmin(self.gap, quantum), np.sqrt(self.residuals))
        estimates = np.fmin(outside + within, self.energies - floor)
        return np.maximum(estimates, _ROUNDING * abs(self.energies))


def _slope(energies: Array, gains: Array) -> float:
    """The larger of the last two measured slopes, and at least 1. NaN until there are two."""
    slopes, step = [1.0], len(gains) - 1
    for _ in range(2):
        earlier = np.flatnonzero(gains[:step] > _BASELINE * gains[step])
        if len(earlier) == 0:
            return np.nan
        slopes.append((energies[earlier[-1]] - energies[step]) / (gains[earlier[-1]] - gains[step]))
        step = earlier[-1]
    return max(slopes)


@dataclass(frozen=True)
class Verdict:
    """`levels` rise, and `error` is that of the lowest.

    rivals: for each contender, how many of its roots might still turn out lowest.
    survivors: the contenders that are worth following further, without their beaten roots.
    """

    levels: tuple[Level, ...]
    error: float
    rivals: list[int]
    survivors: list[Contender]


def judge(contenders: list[Contender], problem: SelectedProblem, complete: bool) -> Verdict:
    """`complete` says that the set holds every configuration."""
    best = min(contender.energies[0] for contender in contenders if contender.roots)
    quantum, floor = problem.quantum(best), problem.minimisers.energy
    levels, rivals, survivors, error = [], [], [], 0.0
    for contender in contenders:
        errors = contender.errors(quantum, floor, complete)
        threats = errors - (contender.energies - best) / _DOUBT
        rivals.append(int(np.flatnonzero(threats > 0).max(initial=-1)) + 1)
        if rivals[-1]:
            survivors.append(
                contender.lowest(with_cluster(contender.energies, rivals[-1], quantum))
            )
            error = max(error, float(threats.max()))
        elif contender.roots == 0 and not complete:
            survivors.append(contender)
            error = np.inf
        levels += [
            Level(float(energy), float(own), contender.sector.spin, contender.sector.partners)
            for energy, own in zip(contender.energies, errors, strict=True)
        ]
    if any(np.isnan(contender.gap) for contender in survivors):
        error = max(error, SURVEY_BELOW * quantum)
    levels.sort(key=lambda level: level.energy)
    return Verdict(
        tuple(levels), min(error, max(best - floor, _ROUNDING * abs(best))), rivals, survivors
    )


def with_cluster(energies: Array, roots: int, quantum: float) -> int:
    """The number of roots to follow for the sake of the lowest `roots`."""
    return int(np.searchsorted(energies, energies[roots - 1] + _CLUSTER * quantum, side="right"))
