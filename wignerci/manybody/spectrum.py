"""The lowest levels as far as they are known."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass

import numpy as np

from wignerci.manybody.saving import arrays_of, from_arrays, under, within
from wignerci.runtime.arrays import Array

# "Exact" means at least this accurate, whatever the tolerance, unless rounding forbids it.
EXACT = 1e-9
_EXACT_SHARE = 1e-13


@dataclass(frozen=True)
class Level:
    """A variational energy, and an estimate of how far it lies above the exact one on this mesh.

    degeneracy: the partners that spatial symmetry gives it. A spin multiplet counts once.
    sector, root: where the solver keeps its state; the sector is −1 for a level that was dropped.
    """

    energy: float
    error: float
    spin: float
    degeneracy: int = 1
    sector: int = 0
    root: int = 0


@dataclass(frozen=True)
class Sampling:
    """What Monte Carlo adds to a summary, under these names."""

    statistical_error: float
    fixed_node: bool
    variational_energy: float
    variance: float
    nodes: str
    time_step: float
    walkers: int


@dataclass(frozen=True)
class Spectrum:
    """What is known of the lowest levels after a step.

    levels: the lowest levels that were followed in that step, in rising order.
    error: the largest error among the wanted levels, allowing for rivals that might yet pass them.
    orbitals: how many the state is built from; 0 for the finite-element functions themselves.
    bond_dimension: the most multiplets at a cut of a matrix product state; otherwise 0.
    extrapolated: the lowest energy's likely limit, where the method has one; otherwise NaN.
    spins_in_doubt: whether another order of the lowest level's spins may lie within its error.
    fault: why the error cannot be trusted, if it cannot. Like `sampling`, it is not saved.
    """

    levels: tuple[Level, ...]
    error: float
    determinants: int
    orbitals: int = 0
    extrapolated: float = math.nan
    bond_dimension: int = 0
    spins_in_doubt: bool = False
    sampling: Sampling | None = None
    fault: str = ""

    @property
    def energy(self) -> float:
        return self.levels[0].energy

    def exact_enough(self, tolerance: float) -> bool:
        return self.error <= min(tolerance, max(EXACT, _EXACT_SHARE * abs(self.energy)))

    def gap_error(self, level: Level) -> float:
        """That of its height above the lowest level. Both err upward, so errors do not add."""
        return max(self.error, level.error)

    def improves_on(self, before: "Spectrum") -> bool:
        return self.error < before.error or self.energy < before.energy

    def lowest(self, states: int) -> Iterator[Level]:
        """The levels that supply the lowest `states` states."""
        for level in self.levels:
            if states > 0:
                yield level
            states -= level.degeneracy

    def energies(self, states: int) -> list[float]:
        """Those of the lowest `states` states, as far as there are any."""
        return [level.energy for level in self.levels for _ in range(level.degeneracy)][:states]

    def arrays(self) -> dict[str, Array]:
        """Result files call this group `standing`."""
        own = {"levels": np.array([astuple(level) for level in self.levels])} | arrays_of(self)
        return within("standing", own)

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Spectrum":
        saved = under("standing", arrays)
        rows = saved["levels"].tolist()
        levels = tuple(Level(e, error, spin, *map(int, rest)) for e, error, spin, *rest in rows)
        since_format_1 = {"bond_dimension": np.array(0), "spins_in_doubt": np.array(False)}
        return from_arrays(Spectrum, since_format_1 | saved, levels=levels, sampling=None, fault="")
