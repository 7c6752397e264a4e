"""One sector's states on the set, and how far they probably are from their limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wignerci.manybody.pruning import Entry
from wignerci.manybody.roots import Roots
from wignerci.manybody.saving import arrays_of, from_arrays
from wignerci.methods.selected.space.sectors import Sector
from wignerci.runtime.arrays import Array

# The slope drifts as the set grows. This factor puts most estimates above the true error.
_SAFETY = 2.0
# A slope is measured against the latest step whose predicted gain was this much larger.
_BASELINE = 1.5
NO_HISTORY = np.zeros((0, 2, 0))


@dataclass(frozen=True)
class SectorStates:
    """`amplitudes` is (set, width, roots).

    history: (steps, 2, roots), each root's energy and the gain predicted for all the candidates.
    NaN marks the steps before a root was followed.
    """

    sector: Sector
    roots: Roots
    amplitudes: Array
    history: Array

    @property
    def gains(self) -> Array:
        return self.history[-1, 1]

    def keeping(self, roots: Roots) -> "SectorStates":
        amplitudes = np.ascontiguousarray(self.amplitudes[:, :, : len(roots)])
        return replace(
            self, roots=roots, amplitudes=amplitudes, history=self.history[:, :, : len(roots)]
        )

    def moved(self, places: Array, size: int) -> "SectorStates":
        """On a larger set, which has the present rows at `places`."""
        amplitudes = np.zeros((size, *self.amplitudes.shape[1:]), self.amplitudes.dtype)
        amplitudes[places] = self.amplitudes
        return replace(self, amplitudes=amplitudes)

    @staticmethod
    def joined(alike: list["SectorStates"]) -> "SectorStates":
        """The roots of them all. Their order will change, so no history applies."""
        energies = np.sort(np.concatenate([each.roots.energies for each in alike]))
        roots = Roots(sum(each.roots.wanted for each in alike), energies, np.inf + energies)
        amplitudes = np.concatenate([each.amplitudes for each in alike], axis=2)
        return SectorStates(alike[0].sector, roots, amplitudes, NO_HISTORY)

    def entry(self, complete: bool) -> Entry:
        """The gain is only proportional to the error: it counts one layer of candidates, singly.

        The factor is measured: it is the slope of the energy against the gain.
        """
        slopes = np.array([_slope(*self.history[:, :, root].T) for root in range(len(self.roots))])
        slopes[np.isnan(slopes)] = slopes[:1]
        errors = 0.0 if complete else _SAFETY * slopes * self.gains
        return Entry(self.sector.spin, self.sector.partners, self.roots, errors)

    def arrays(self) -> dict[str, Array]:
        sector = {"spin": np.array(self.sector.spin), "irrep": self.sector.irrep}
        return sector | arrays_of(self.roots) | arrays_of(self)

    @staticmethod
    def restore(arrays: Mapping[str, Array], sectors: list[Sector]) -> "SectorStates":
        sector = next(s for s in sectors if s.has(float(arrays["spin"]), arrays["irrep"]))
        return from_arrays(SectorStates, arrays, sector=sector, roots=from_arrays(Roots, arrays))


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
