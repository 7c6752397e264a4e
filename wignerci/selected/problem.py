"""What the selected solvers are given."""

from dataclasses import dataclass
from functools import cached_property

from wignerci.arrays import Array
from wignerci.classical.minimisers import Minimisers
from wignerci.fem.integrals import Integrals
from wignerci.selected.elements import PairTables, pair_tables


@dataclass(frozen=True)
class Selection:
    """The paper's δ and 𝔎 (`None`: chosen here), and the energy error to reach.

    `compression` and `may_give_up` concern Algorithm 3.2 as printed. It gives up on a descent that
    has stalled, unless a number of steps was asked for.
    """

    tolerance: float
    delta: float | None = None
    batch: int | None = None
    compression: float = 0.0
    may_give_up: bool = True
    seed: int = 0


@dataclass(frozen=True)
class SelectedProblem:
    """`spins` are the total spins that compete, lowest first. `width` is the zero-point motion."""

    integrals: Integrals
    minimisers: Minimisers
    width: float
    spins: list[float]

    @property
    def electrons(self) -> int:
        return self.minimisers.positions.shape[1]

    @property
    def sz(self) -> float:
        """The Sz at which determinants are counted: the lowest that holds every spin."""
        return self.spins[0]

    @property
    def node_images(self) -> Array:
        return self.integrals.group.images

    @cached_property
    def tables(self) -> PairTables:
        return pair_tables(self.integrals)

    def max_doubles(self, spin: float) -> int:
        """How many nodes may hold two electrons, in a state of this spin."""
        return round(self.electrons / 2 - spin)

    def quantum(self, energy: float) -> float:
        """The energy above the classical minimum for each coordinate: the scale of a vibration."""
        coordinates = self.minimisers.positions[0].size
        return max(energy - self.minimisers.energy, 1e-12 * abs(energy)) / coordinates
