"""The density-matrix renormalisation group with exact spin, on all the functions of a 1D mesh."""

from collections.abc import Iterator
from dataclasses import dataclass

from wignerci.methods.declaration import Keys, Method
from wignerci.notation.keys import Count
from wignerci.runtime.errors import StopReason


@dataclass(frozen=True)
class DmrgKeys(Keys):
    bond_dimension: Count | None = None

    def mistakes(self) -> Iterator[str]:
        if self.bond_dimension and self.bond_dimension < self.states:
            yield f"solver.bond_dimension: {self.states} states need at least as many multiplets."

    def in_words(self) -> list[str]:
        return [f"bond dimension {self.bond_dimension}"] * bool(self.bond_dimension)


DMRG = Method(
    "dmrg",
    __name__,
    "sweep",
    DmrgKeys,
    ("bond_dimension",),
    dimensions=(1,),
    most_electrons=100,
    held_back=StopReason.BOND_DIMENSION,
    saves_every_step=True,
)
