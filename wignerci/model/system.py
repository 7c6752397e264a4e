"""The Hamiltonian before it is discretised."""

from dataclasses import dataclass

import numpy as np

from wignerci.model.interactions import Interaction
from wignerci.model.potentials import Potential
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class System:
    """H = (α/2) Σᵢ(−i∇ᵢ + A)² + Σᵢ v(rᵢ) + Σᵢ<ⱼ w(|rᵢ − rⱼ|) − ζS, with zero boundary values.

    `magnetic` is B in A = (B/2)(−y, x), and `zeeman` is ζ ≥ 0. Any consistent units serve: for a
    material α = ħ²/m* and B stands for eB/ħ, so that lengths stay in nm and energies in meV.
    `bohr_radius` is only the unit in which r_s is reported.
    """

    electrons: int
    alpha: float
    potential: Potential
    interaction: Interaction
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    magnetic: float = 0.0
    zeeman: float = 0.0
    bohr_radius: float = 1.0

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def potential_in_box(self, points: Array) -> Array:
        """v at the nearest points of the box. A wall may be singular, and then v is +∞ there."""
        values = self.potential(np.clip(points, self.lower, self.upper))
        return np.where(np.isfinite(values), values, np.inf)
