"""What the walls cost a state that belongs in open space, and how far they should move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wignerci.fem.symmetry import PointGroup
from wignerci.observables.resolution import profile, wall_forces
from wignerci.observables.values import Observables
from wignerci.runtime.arrays import Array

# The tail is the outermost part of the density that holds this many electrons.
_TAIL = 0.05
# The decay may slow down further out.
_SAFETY = 2.0
# A wall moves by at most this share of the box at a time, since the tail may then look different.
_MOST_GROWTH = 0.4


@dataclass(frozen=True)
class Walls:
    """Each is (d, 2): the most that a wall costs any state, and the density's decay length."""

    costs: Array
    lengths: Array

    @property
    def error(self) -> float:
        return float(self.costs.sum())

    def margins(self, allowed: float, sides: Array) -> Array:
        """(d, 2): the moves that would leave a cost of `allowed`, for a box with these `sides`."""
        excess = np.maximum(self.costs * self.costs.size / allowed, 1)
        return np.minimum(self.lengths * np.log(excess), _MOST_GROWTH * sides[:, None])


def measure_walls(alpha: float, observed: Sequence[Observables], group: PointGroup) -> Walls:
    """Without a wall, the energy would fall by the force on it times the length of the decay."""
    found = np.max([_costs_and_lengths(alpha, each) for each in observed], axis=0)
    # Walls that the symmetry exchanges must move alike, whatever rounding or one partner says.
    alike = found
    for matrix in group.matrices:
        turned = found[:, abs(matrix).argmax(axis=1)]
        alike = np.maximum(
            alike, np.where(matrix.sum(axis=1)[:, None] < 0, turned[..., ::-1], turned)
        )
    return Walls(*alike)


def _costs_and_lengths(alpha: float, observables: Observables) -> Array:
    forces, grid = wall_forces(alpha, observables), observables.grid
    lengths = np.empty(forces.shape)
    for (axis, side), force in np.ndenumerate(forces):
        density = profile(observables, axis)[:: 1 - 2 * side]
        step = grid[axis][1] - grid[axis][0]
        inward = max(int(np.searchsorted(density.cumsum() * step, _TAIL)), 1)
        # Beside a wall, a density that does not decay would be (2·force/α)·depth².
        undamped = max(2 * force / alpha * (inward * step) ** 2, np.finfo(float).tiny ** 0.5)
        lengths[axis, side] = inward * step / np.log(max(density[inward] / undamped, np.e))
    return np.array([_SAFETY * forces * lengths, lengths])
