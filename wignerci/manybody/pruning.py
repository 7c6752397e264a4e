"""Which sectors may still hold one of the lowest levels.

H does not mix sectors of spin and symmetry, and the lowest state in a small basis need not lie in
the ground state's. So every sector is followed until its own error shows that it holds none.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wignerci.manybody.problem import Problem
from wignerci.manybody.roots import SURVEY_BELOW, Roots
from wignerci.manybody.spectrum import Level
from wignerci.runtime.arrays import Array

# By default a level is a rival for as long as this many error estimates would make it a wanted one.
DOUBT = 3.0
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Entry:
    """A sector's roots, with what the basis leaves of their errors (NaN where it is not known).

    margins: how far above the wanted levels each root may lie and yet pass them; NaN: the default.
    """

    spin: float
    degeneracy: int
    roots: Roots
    basis_errors: Array | float = 0.0
    margins: Array | float = np.nan

    def energies(self, problem: Problem) -> Array:
        """Those of the roots, with the Zeeman energy, which no solver's operator includes."""
        return self.roots.energies + problem.zeeman_energy(self.spin)


@dataclass(frozen=True)
class Pruning:
    """`levels` rise, and `error` is the largest among the wanted ones.

    rivals: for each entry, how many of its roots might still be among the wanted levels.
    kept: for each entry, its roots that are worth following; `None` if it is ruled out.
    """

    levels: tuple[Level, ...]
    error: float
    rivals: list[int]
    kept: list[Roots | None]


def cutoff_energy(entries: Sequence[Entry], problem: Problem, states: int) -> float:
    """The energy of the highest wanted level; infinite while there are too few."""
    levels = [np.repeat(entry.energies(problem), entry.degeneracy) for entry in entries]
    energies = np.sort(np.concatenate(levels))
    return float(energies[states - 1]) if len(energies) >= states else np.inf


def prune(entries: Sequence[Entry], problem: Problem, complete: bool) -> Pruning:
    """`complete` says that the basis spans the whole problem."""
    best, cutoff = (cutoff_energy(entries, problem, states) for states in (1, problem.states))
    quantum, floor = problem.quantum(best), problem.floor(best)
    levels, rivals, error = [], [], 0.0
    kept: list[Roots | None] = []
    for entry in entries:
        roots, energies = entry.roots, entry.energies(problem)
        errors = np.fmin(entry.basis_errors + roots.errors(quantum), energies - floor)
        errors = np.maximum(errors, _ROUNDING * abs(roots.energies))
        hidden = roots.hidden_depth(quantum, complete)
        margins = np.maximum(np.fmin(entry.margins, DOUBT * errors), hidden)
        threats = errors * (1 - np.maximum(energies - cutoff, 0) / margins)
        count = int(np.flatnonzero(threats > 0).max(initial=-1)) + 1
        rivals.append(count)
        if count == len(roots) < roots.wanted and not complete:
            error = np.inf
            kept.append(roots)
        elif count:
            error = max(error, threats.max(), 0.0 if roots.surveyed else SURVEY_BELOW * quantum)
            kept.append(roots.lowest(roots.with_cluster(count, quantum)))
        else:
            kept.append(None)
        sector = sum(survivor is not None for survivor in kept) - 1
        for root, (energy, own) in enumerate(zip(energies.tolist(), errors.tolist(), strict=True)):
            place = sector if root < count else -1
            levels.append(Level(energy, own, entry.spin, entry.degeneracy, place, root))
    levels.sort(key=lambda level: level.energy)
    highest = min(cutoff, levels[-1].energy)
    error = min(error, max(highest - floor, _ROUNDING * abs(highest)))
    return Pruning(tuple(levels), float(error), rivals, kept)
