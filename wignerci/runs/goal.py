"""How well the levels must be known."""

import math
from dataclasses import dataclass

from wignerci.manybody.spectrum import Spectrum

# As a share of the energy. Rounding hides any gap that is not resolved by then.
_FINEST = 1e-12


@dataclass(frozen=True)
class Goal:
    """An error for every energy, a relative error for every excitation energy, or both."""

    tolerance: float | None
    gap_tolerance: float | None
    states: int

    def excess(self, spectrum: Spectrum) -> float:
        """The largest ratio of an error to what it may be."""
        ratios = [spectrum.error / self.tolerance] if self.tolerance else []
        if self.gap_tolerance:
            gaps = self._gaps(spectrum)
            ratios += [
                error / (self.gap_tolerance * gap) if gap else math.inf for gap, error in gaps
            ]
        return max(ratios, default=0.0)

    def is_met(self, spectrum: Spectrum) -> bool:
        return self.excess(spectrum) <= 1

    def gap_error(self, spectrum: Spectrum) -> float:
        """The least that a gap may have. An unresolved gap counts as large as its error."""
        if not self.gap_tolerance:
            return math.inf
        # Where all wanted states are partners by symmetry, the energy's own size serves.
        gaps = [max(gap) for gap in self._gaps(spectrum)] or [abs(spectrum.energy)]
        return max(self.gap_tolerance * min(gaps), _FINEST * abs(spectrum.energy))

    def energy_error(self, spectrum: Spectrum) -> float:
        """One that would meet it, even if no errors cancelled."""
        return min(self.tolerance or math.inf, self.gap_error(spectrum))

    def is_hidden_by_rounding(self, spectrum: Spectrum) -> bool:
        """Whether all that is missing is a gap that no further work could resolve."""
        is_other = self.is_met(spectrum) or spectrum.error > (self.tolerance or math.inf)
        if is_other or not self.gap_tolerance:
            return False
        floor = 100 * _FINEST * abs(spectrum.energy)
        return all(e <= max(self.gap_tolerance * gap, floor) for gap, e in self._gaps(spectrum))

    def _gaps(self, spectrum: Spectrum) -> list[tuple[float, float]]:
        """Each with its error. A partner by symmetry has neither."""
        _, *excited = spectrum.lowest(self.states)
        return [(level.energy - spectrum.energy, spectrum.gap_error(level)) for level in excited]
