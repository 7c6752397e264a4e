"""The problem as selection searches it."""

from collections.abc import Callable
from functools import cached_property

from wignerci.manybody.problem import Problem
from wignerci.methods.selected.matrix.elements import PairTables, pair_tables
from wignerci.methods.selected.space.configurations import doubles
from wignerci.runtime.arrays import Array

# Gives the up and the down orbitals of a determinant to start from, each (nodes, electrons).
StartOrbitals = Callable[[], tuple[Array, Array]]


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
