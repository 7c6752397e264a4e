"""What the selected solvers are given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from wignerci.arrays import Array
from wignerci.manybody.problem import Problem
from wignerci.selected.configurations import doubles
from wignerci.selected.elements import PairTables, pair_tables


@dataclass(frozen=True)
class Selection:
    """The paper's δ and 𝔎 (`None`: chosen here), and the energy error to reach.

    `compression` and `may_give_up` concern Algorithm 3.2 as printed. It gives up on a descent that
    has stalled, unless a number of steps was asked for. `start_orbitals` replaces the classical
    start by a determinant: it gives the up and the down orbitals, each (nodes, electrons).
    """

    tolerance: float
    delta: float | None = None
    batch: int | None = None
    compression: float = 0.0
    may_give_up: bool = True
    start_orbitals: Callable[[], tuple[Array, Array]] | None = None
    seed: int = 0


class SelectedProblem(Problem):
    @property
    def node_images(self) -> Array:
        return self.integrals.group.images

    def admitted(self, rows: Array, max_doubles: int) -> Array:
        """Those of the configurations that may join the set."""
        rows = rows[doubles(rows) <= max_doubles]
        return rows[self.within.holds(rows)] if self.within else rows

    @cached_property
    def tables(self) -> PairTables:
        return pair_tables(self.integrals)
