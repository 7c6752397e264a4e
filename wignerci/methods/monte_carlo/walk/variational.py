"""Walkers that are distributed as |Ψ|²."""

import numpy as np

from wignerci.methods.monte_carlo.trial.grid import Grid
from wignerci.methods.monte_carlo.walk.guide import Guide, Local
from wignerci.runtime.arrays import Array

_SWEEPS, _TRAVEL = 3, 0.6


class Ensemble:
    """Beside small moves, an electron may jump anywhere and two may trade their spins.

    Without those, no walker would change its wells or the spin order of a Wigner molecule.
    """

    def __init__(
        self, grid: Grid, density: Array, positions: Array, step: float, random: np.random.Generator
    ) -> None:
        """Jumps land according to `density`. `step` is a first time step, which then adapts."""
        self.positions, self._grid, self._step, self._random = positions, grid, step, random
        self._odds = density / density.sum()

    def sample(self, guide: Guide) -> Local:
        """Moves on to nearly independent positions."""
        path = guide.shuffled(self.positions, self._step, _SWEEPS, self._random)
        self.positions = path.positions[-1]
        self._step *= np.clip(path.travel[0].sum() / path.travel[1].sum() / _TRAVEL, 0.3, 1.5)
        proposed, bias = self._leaps(guide.trial.ups.shape[1])
        with np.errstate(all="ignore"):
            before, after = guide.at(self.positions), guide.at(proposed)
            odds = bias * np.exp(2 * (after.logarithm - before.logarithm))
        accepted = self._random.random(len(odds)) < odds
        self.positions = np.where(accepted, proposed, self.positions)
        return Local(
            *(np.where(accepted, new, old) for new, old in zip(after, before, strict=True))
        )

    def _leaps(self, ups: int) -> tuple[Array, Array]:
        """With the odds of the way back, over those of the way there."""
        random, axes, proposed = self._random, self._grid.mesh.axes, self.positions.copy()
        (electrons, _, walkers), dimension = proposed.shape, len(axes)
        every, bias = np.arange(walkers), np.ones(walkers)
        trades, jumps = np.split(every, [walkers // 2 if 1 < ups < electrons else 0])
        if len(trades):
            i, j = (
                random.integers(ups, size=len(trades)),
                random.integers(ups, electrons, len(trades)),
            )
            proposed[i, :, trades], proposed[j, :, trades] = (
                proposed[j, :, trades],
                proposed[i, :, trades],
            )

        moved, spacings = random.integers(electrons, size=len(jumps)), [a.spacing for a in axes]
        cells = np.rint((proposed[moved, :dimension, jumps] - self._grid.system.lower) / spacings)
        nodes = random.choice(self._odds.size, len(jumps), p=self._odds.ravel())
        bias[jumps] = np.pad(self._odds, 1)[*cells.astype(int).T] / self._odds.flat[nodes]
        offsets = random.uniform(-0.5, 0.5, (len(jumps), dimension)) * spacings
        proposed[moved, :dimension, jumps] = self._grid.mesh.points[nodes] + offsets
        return proposed, bias


def scattered(
    grid: Grid, charges: Array, width: float, walkers: int, random: np.random.Generator
) -> Array:
    """(N, 2, walkers): about the classical `charges` (N, d), in any order of the spins."""
    electrons, dimension = charges.shape
    orders = random.permuted(np.tile(np.arange(electrons), (walkers, 1)), axis=1)
    inner = np.array([axis.coordinates[[0, -1]] for axis in grid.mesh.axes]).T
    places = np.clip(charges, *inner)[orders] + random.normal(
        0, width / 2, (*orders.shape, dimension)
    )
    length = inner[1] - inner[0]
    folded = inner[1] - abs((places - inner[0]) % (2 * length) - length)
    positions = np.zeros((electrons, 2, walkers))
    positions[:, :dimension] = folded.transpose(1, 2, 0)
    return positions
