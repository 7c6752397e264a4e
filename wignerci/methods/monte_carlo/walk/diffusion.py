"""One population of weighted walkers, over one block of imaginary time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wignerci.methods.monte_carlo.statistics.tally import Recorder, Tally
from wignerci.methods.monte_carlo.trial.function import Trial
from wignerci.methods.monte_carlo.walk.guide import Guide
from wignerci.runtime.arrays import Array

# So many sweeps pass between two looks at the weights.
SWEEPS = 8
# Walkers branch once they are worth less than this share of as many equal ones.
_EVEN = 0.9
# Ancestors are remembered at so many times, over two relaxation times.
GENERATIONS = 5
_MOST_ROWS = 12


@dataclass(frozen=True)
class Population:
    """ancestors: (up to GENERATIONS, N, 2, walkers), where each walker's were, oldest first.

    rung: its time step is 2^(−rung) of the first. unsettled: relaxation times still to discard.
    """

    positions: Array
    weights: Array
    ancestors: Array
    rung: int
    unsettled: float

    @staticmethod
    def at(positions: Array, rung: int, unsettled: float) -> "Population":
        ancestors = np.zeros((0, *positions.shape), np.float32)
        return Population(positions.copy(), np.ones(positions.shape[2]), ancestors, rung, unsettled)

    @property
    def walkers(self) -> int:
        return len(self.weights)

    def descended_from(self, parents: Array) -> "Population":
        positions, ancestors = (x.take(parents, -1) for x in (self.positions, self.ancestors))
        return replace(
            self, positions=positions, ancestors=ancestors, weights=self.weights[parents]
        )


@dataclass(frozen=True)
class Block:
    """All that one population needs, on any thread or machine.

    stream: the key of its random numbers. rounds: of `SWEEPS` each, after it has settled.
    energy: the best guess at the answer. scale: an electron's share of the energy's fluctuations.
    relaxation: the time in which the slowest mode falls by e. quick_step: that for settling.
    """

    trial: Trial
    recorder: Recorder
    population: Population
    stream: tuple[int, ...]
    step: float
    quick_step: float
    rounds: int
    energy: float
    scale: float
    relaxation: float


@dataclass(frozen=True)
class Outcome:
    """`rows` (count, 5) are for successive stretches of time.

    Each has its length and its mean energy, the shares of the walkers that were stuck and whose
    energy was cut off, and in a wire the rate at which a walker's spins passed each other.
    """

    population: Population
    rows: Array
    tally: Tally


def diffuse(block: Block) -> Outcome:
    walk = _Walk(block)
    if settling := block.population.unsettled * block.relaxation:
        for share, step in ((0.8, block.quick_step), (0.2, block.step)):
            for _ in range(math.ceil(share * settling / (SWEEPS * step))):
                walk.advance(step)
    walk.tally = block.recorder.empty()
    rounds = np.array([walk.advance(block.step) for _ in range(block.rounds)])
    rows = [
        [len(part) * SWEEPS * block.step, *part.mean(axis=0)]
        for part in np.array_split(rounds, min(len(rounds), _MOST_ROWS))
    ]
    return Outcome(replace(walk.population, unsettled=0.0), np.array(rows), walk.tally)


class _Walk:
    def __init__(self, block: Block) -> None:
        self.population, self.tally = block.population, block.recorder.empty()
        self._block, self._guide = block, Guide(block.trial, block.recorder.system)
        self._random = np.random.default_rng(block.stream)
        self._last = self._guide.at(self.population.positions).energy
        self._wait = 0.0

    def advance(self, step: float) -> tuple[float, ...]:
        """One round. Returns a row, but for its length."""
        block, population = self._block, self.population
        path = self._guide.diffused(population.positions, step, SWEEPS, self._random)
        excess = np.vstack([self._last, path.energies]) - block.energy
        # This cutoff grows with the size of the system, and recedes as the step shrinks (Zen et
        # al., Phys. Rev. B 93, 241118). What hardly changes a weight in one step need not be cut.
        limit = 0.2 * max(math.sqrt(len(population.positions) * block.scale / step), 1 / step)
        cut = np.clip(excess, -limit, limit)
        # Moves that were refused have not diffused, so their time does not count.
        time = step * path.travel[0].sum() / path.travel[1].sum()
        weights = population.weights * np.exp(-time / 2 * np.cumsum(cut[1:] + cut[:-1], axis=0))
        weights /= weights.sum(axis=1, keepdims=True)
        energy = block.energy + np.vdot(weights, excess[1:]) / SWEEPS
        stuck = weights[-1] @ (path.travel[0].min(axis=0) == 0)
        clipped = np.vdot(weights, cut[1:] != excess[1:]) / SWEEPS
        passes = (
            weights[-1] @ self._passes(population.positions, path.positions[-1]) / (SWEEPS * step)
        )

        self._last = path.energies[-1]
        self.population = replace(population, positions=path.positions[-1], weights=weights[-1])
        if _EVEN * population.walkers * (weights[-1] @ weights[-1]) > 1:
            self._branch()
        self._wait -= SWEEPS * step
        if self._wait <= 0:
            self._remember()
        return energy, stuck, clipped, passes

    def _passes(self, before: Array, after: Array) -> Array:
        """How many pairs of opposite spins have changed their order. Two alone have no choice."""
        if self._guide.system.dimension == 2 or len(before) == 2:
            return np.zeros(before.shape[2])
        first, last = (
            x[:, 0].argsort(axis=0) < self._guide.trial.ups.shape[1] for x in (before, after)
        )
        return np.sum(first != last, axis=0) / 2

    def _branch(self) -> None:
        """By a comb, which keeps the number of walkers and adds the least noise."""
        count, edges = self.population.walkers, self.population.weights.cumsum()
        teeth = (np.arange(count) + self._random.random()) / count
        parents = np.searchsorted(edges[:-1], teeth)
        self._last = self._last[parents]
        self.population = replace(
            self.population.descended_from(parents), weights=np.full(count, 1 / count)
        )

    def _remember(self) -> None:
        """Forward walking: weighted by its descendants, an ancestor is drawn from |Φ|², not ΦΨ."""
        block, population = self._block, self.population
        self._wait, ancestors = 2 * block.relaxation / GENERATIONS, population.ancestors
        if len(ancestors) == GENERATIONS:
            weights, ups = population.weights * population.walkers, block.trial.ups.shape[1]
            block.recorder.add(self.tally, ancestors[0].astype(float), weights, ups, self._random)
            ancestors = ancestors[1:]
        newest = population.positions[None].astype(np.float32)
        self.population = replace(population, ancestors=np.concatenate([ancestors, newest]))
