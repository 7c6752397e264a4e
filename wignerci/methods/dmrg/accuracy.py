"""How far a root may lie above its level, and the cutoff that should close that distance.

A sweep moves one site at a time, against the kinetic energy of the mesh. It therefore removes only
a share gap/stiffness of the error in a mode of small gap, such as the spin order of a Wigner chain.
A small change is then no evidence, so it is magnified by the smallest gap that the roots leave out.
"""

from dataclasses import dataclass

import numpy as np

from wignerci.manybody.counting import count_spin_functions
from wignerci.manybody.problem import Problem
from wignerci.manybody.roots import CLUSTER
from wignerci.methods.dmrg.state import SpinSector
from wignerci.runtime.arrays import Array

# The constants are measured on problems that `fci` solves.
# Truncation leaves about this many times what it takes from one pass.
_TRUNCATION = 3.0
# The fast modes leave this many times the last fall, and this share of the last sweep's gain.
_FALL, _CHANGE = 3.0, 0.15
# The stiffness, in units of α/h².
_STIFFNESS = 0.005
# The norm of the part of a start that lies in slow modes.
_MISMATCH = 0.4
# Truncation makes the energy wander by about this share of its loss.
_WANDER = 0.2
# A cutoff falls at most this far at once, and a loss is not pushed further below the fall.
_FASTEST, _BELOW_FALL = 100.0, 1e4
FIRST_CUTOFF, LAST_CUTOFF = 1e-7, 1e-17
# A cutoff of this, times the error in quanta for each site, costs about a tenth of that error.
_WEIGHT_PER_ERROR, _ROUNDING = 3e-4, 1e-15
# An open Heisenberg chain has the band N·J·ln 2, and the gap π²J/2N.
_SPIN_WAVE = 7.0
# Roots within this share of a quantum are always followed together.
_NARROWEST = 0.03


@dataclass(frozen=True)
class Accuracy:
    """`quantum` is the scale of a vibration, and `polarised` as in the state."""

    problem: Problem
    quantum: float
    polarised: SpinSector | None = None

    @property
    def stiffness(self) -> float:
        (axis,) = self.problem.integrals.mesh.axes
        return _STIFFNESS * self.problem.system.alpha / axis.spacing**2 + _NARROWEST * self.quantum

    @property
    def cluster(self) -> float:
        """Roots that lie this close above a wanted one are followed too."""
        return min(self.stiffness, CLUSTER * self.quantum)

    def errors(self, sector: SpinSector) -> Array:
        return self._plain(sector) + self._slow(sector, abs(sector.falls))

    def next_cutoff(self, sector: SpinSector, roots: int, tolerance: float) -> float:
        """The lowest `roots` matter."""
        if not sector.is_swept:
            return sector.cutoff
        losses = sector.losses + LAST_CUTOFF * self.quantum
        caused = _TRUNCATION * losses + sector.excesses + self._slow(sector, _WANDER * losses)
        useful = abs(sector.falls) / (_BELOW_FALL * losses)
        factor = np.maximum(tolerance / (3 * caused), np.minimum(useful, 0.3))[:roots].min()
        return max(sector.cutoff * float(np.clip(factor, 1 / _FASTEST, 0.5)), LAST_CUTOFF)

    def negligible_weight(self, sector: SpinSector, root: int) -> float:
        """Without the multiplets below it, the root's error would hardly grow."""
        error = self._plain(sector)[root] / self.quantum / len(sector.mps.tensors)
        return float(np.clip(_WEIGHT_PER_ERROR * error, _ROUNDING, FIRST_CUTOFF))

    def spin_band(self, sector: SpinSector) -> tuple[float, float]:
        """Bounds on how far the polarised state lies from this one."""
        if self.polarised is None:
            return 0.0, np.inf
        apart = abs(self.polarised.energies[0] - sector.energies[0])
        doubt = self._plain(sector)[0] + self.errors(self.polarised)[0]
        return max(apart - doubt, 0.0), apart + doubt

    def spin_gap(self, sector: SpinSector) -> float:
        """Roughly what it takes to couple the lowest root's spins in another way."""
        if count_spin_functions(self.problem.electrons, sector.spin) == 1:
            return np.inf
        if sector.has_all_spins or self.polarised is None:
            return float(np.append(np.diff(sector.energies), sector.gap)[0])
        return _SPIN_WAVE * self.spin_band(sector)[0] / self.problem.electrons**2

    def _plain(self, sector: SpinSector) -> Array:
        fast = _FALL * abs(sector.falls) + _CHANGE * abs(sector.changes)
        return _TRUNCATION * sector.losses + sector.excesses + fast

    def _slow(self, sector: SpinSector, falls: Array) -> Array:
        """An error E in a mode of gap Δ falls by EΔ/stiffness, and is at most mismatch²·Δ."""
        gaps = np.minimum(sector.energies[-1] - sector.energies + sector.gap, self.quantum)
        errors = self.stiffness * falls / np.maximum(gaps, np.finfo(float).eps * self.quantum)
        at_any_gap = _MISMATCH * np.sqrt(self.stiffness * falls)
        if not sector.has_all_spins:
            least, most = self.spin_band(sector)
            # A bond has about 1/N of the band. Between distant wells it may have any less.
            bond = least / self.problem.electrons * (not self.problem.fillings)
            in_band = self.stiffness * falls / bond if bond else at_any_gap
            return errors + np.minimum(np.minimum(in_band, at_any_gap), most / 2)
        return np.minimum(errors, at_any_gap + self.stiffness * falls / self.quantum)
