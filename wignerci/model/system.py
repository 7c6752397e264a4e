"""The Hamiltonian before it is discretised."""

from dataclasses import dataclass

from wignerci.model.interactions import Interaction
from wignerci.model.potentials import Potential


@dataclass(frozen=True)
class System:
    """H = α Σᵢ(−½Δᵢ) + Σᵢ v(rᵢ) + Σᵢ<ⱼ w(|rᵢ − rⱼ|), in a box with zero boundary values."""

    electrons: int
    alpha: float
    potential: Potential
    interaction: Interaction
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @property
    def dimension(self) -> int:
        return len(self.lower)
