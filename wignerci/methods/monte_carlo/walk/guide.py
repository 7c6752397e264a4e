"""A trial function that guides walkers. Their positions are (N, 2, walkers)."""

from typing import NamedTuple

import numpy as np

from wignerci.methods.monte_carlo.trial.function import Tables, Trial, tables_of
from wignerci.methods.monte_carlo.walk.batch import Batch, measure, room_for, take_up
from wignerci.methods.monte_carlo.walk.sweep import sweep
from wignerci.model.system import System
from wignerci.runtime import lanes
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel


class Local(NamedTuple):
    """For each walker. `determinants` and `laplacians` are (2, strings, walkers), as in `Batch`."""

    energy: Array
    kinetic: Array
    logarithm: Array
    determinants: Array
    laplacians: Array


class Path(NamedTuple):
    """After each sweep: the `positions` and the local `energies`. `travel` is as in `sweep`."""

    positions: Array
    energies: Array
    travel: Array


class Guide:
    """The local energy has the system's own v and w. One thread at a time may use a guide."""

    def __init__(self, trial: Trial, system: System) -> None:
        self.trial, self.system = trial, system
        self._tables = tables_of(trial, system)
        self._batch = room_for(self._tables)
        self._pairs = system.electrons * (system.electrons - 1) // 2

    def at(self, positions: Array) -> Local:
        walkers = positions.shape[2]
        local, distances = np.empty((2, walkers)), np.empty((self._pairs, walkers))
        parts = np.zeros((2, 2, self._tables.counts.max(), walkers))
        _evaluate(self._tables, self._batch, positions, local, distances, parts)
        energy = local[0] + self._potential_energy(positions, distances)
        return Local(energy, *local, *parts)

    def shuffled(
        self, positions: Array, step: float, sweeps: int, random: np.random.Generator
    ) -> Path:
        """Moves that may cross nodes. Only the last positions are kept, and no energies."""
        path, _, _, travel = self._walked(positions, step, sweeps, random, False)
        return Path(path[-1:], np.empty(0), travel)

    def diffused(
        self, positions: Array, step: float, sweeps: int, random: np.random.Generator
    ) -> Path:
        path, local, distances, travel = self._walked(positions, step, sweeps, random, True)
        return Path(path, local[:, 0] + self._potential_energy(path, distances), travel)

    def _walked(
        self, positions: Array, step: float, sweeps: int, random: np.random.Generator, diffuse: bool
    ) -> tuple[Array, Array, Array, Array]:
        electrons, _, walkers = positions.shape
        noise = random.standard_normal((sweeps, electrons, self.system.dimension, walkers))
        chance = random.random((sweeps, electrons, walkers))
        path, travel = np.empty((sweeps, *positions.shape)), np.zeros((2, electrons, walkers))
        local, distances = (np.empty((sweeps * diffuse, n, walkers)) for n in (2, self._pairs))
        _walk(
            self._tables,
            self._batch,
            positions,
            noise,
            chance,
            step,
            path,
            local,
            distances,
            travel,
        )
        return path, local, distances, travel

    def _potential_energy(self, positions: Array, distances: Array) -> Array:
        points = np.moveaxis(positions[..., : self.system.dimension, :], -2, -1)
        return self.system.potential(points).sum(-2) + self.system.interaction(distances).sum(-2)


@kernel
def _evaluate(
    tables: Tables, batch: Batch, positions: Array, local: Array, distances: Array, parts: Array
) -> None:
    out = lanes.of(parts)
    for number in range(out.shape[3]):
        take_up(tables, batch, positions, number)
        measure(tables, batch, number, local, distances)
        for spin in range(2):
            for a in range(tables.counts[spin]):
                out[0, spin, a, number] = lanes.each(batch.determinants)[spin, a]
                out[1, spin, a, number] = lanes.each(batch.laplacians)[spin, a]


@kernel
def _walk(
    tables: Tables,
    batch: Batch,
    positions: Array,
    noise: Array,
    chance: Array,
    step: float,
    path: Array,
    local: Array,
    distances: Array,
    travel: Array,
) -> None:
    """A batch takes all its sweeps while it is in the cache. Without `local`, nodes are crossed."""
    places, visited, diffuse = lanes.each(batch.places), lanes.of(path), len(local) > 0
    for number in range(visited.shape[3]):
        take_up(tables, batch, positions, number)
        for turn in range(len(noise)):
            sweep(tables, batch, number, noise[turn], chance[turn], step, diffuse, travel)
            for i in range(len(positions)):
                for axis in range(2):
                    visited[turn, i, axis, number] = places[i, axis]
            if diffuse:
                measure(tables, batch, number, local[turn], distances[turn])
