"""The lowest levels as far as they are known, and the groups in which states are saved."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass

import numpy as np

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
class Spectrum:
    """What is known of the lowest levels after a step.

    levels: the lowest levels that were followed in that step, in rising order.
    error: the largest error among the wanted levels, allowing for rivals that might yet pass them.
    orbitals: how many the state is built from; 0 for the finite-element functions themselves.
    extrapolated: the lowest energy's likely limit, where the method has one; otherwise NaN.
    """

    levels: tuple[Level, ...]
    error: float
    determinants: int
    orbitals: int = 0
    extrapolated: float = math.nan

    @property
    def energy(self) -> float:
        return self.levels[0].energy

    def exact_enough(self, tolerance: float) -> bool:
        return self.error <= min(tolerance, max(EXACT, _EXACT_SHARE * abs(self.energy)))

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
        names = ("error", "determinants", "orbitals", "extrapolated")
        levels = {"standing/levels": np.array([astuple(level) for level in self.levels])}
        return levels | {f"standing/{name}": np.array(getattr(self, name)) for name in names}

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Spectrum":
        saved = under("standing", arrays)
        rows = saved.pop("levels").tolist()
        levels = tuple(Level(e, error, spin, *map(int, rest)) for e, error, spin, *rest in rows)
        return Spectrum(levels, **{name: value.item() for name, value in saved.items()})


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The arrays of one group, by their names within it."""
    start = prefix + "/"
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def join_sectors(sectors: Iterable[Mapping[str, Array]]) -> dict[str, Array]:
    return {
        f"sectors/{k}/{name}": a for k, arrays in enumerate(sectors) for name, a in arrays.items()
    }


def split_sectors(arrays: Mapping[str, Array]) -> list[dict[str, Array]]:
    sectors: list[dict[str, Array]] = []
    while found := under(f"sectors/{len(sectors)}", arrays):
        sectors.append(found)
    return sectors
