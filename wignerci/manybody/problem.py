"""What every solver is given."""

from dataclasses import dataclass

from wignerci.classical.minimisers import Minimisers
from wignerci.fem.integrals import Integrals
from wignerci.model.system import System


@dataclass(frozen=True)
class Problem:
    """`spins` are the total spins that compete, lowest first. `states` levels are wanted."""

    system: System
    integrals: Integrals
    minimisers: Minimisers
    spins: list[float]
    states: int = 1

    @property
    def electrons(self) -> int:
        return self.system.electrons

    @property
    def sz(self) -> float:
        """The Sz at which determinants are counted: the lowest that holds every spin."""
        return self.spins[0]

    def max_doubles(self, spin: float) -> int:
        """How many orbitals may hold two electrons, in a state of this spin."""
        return round(self.electrons / 2 - spin)

    def most_roots(self, degeneracy: int) -> int:
        """How many of the wanted levels one sector could supply."""
        return -(-self.states // degeneracy)

    def quantum(self, energy: float) -> float:
        """The energy above the classical minimum for each coordinate: the scale of a vibration."""
        coordinates = self.electrons * self.system.dimension
        return max(energy - self.minimisers.energy, 1e-12 * abs(energy)) / coordinates
