"""Histograms of where the electrons are."""

import math
from dataclasses import dataclass

import numpy as np

from wignerci.methods.monte_carlo.trial.function import box_of
from wignerci.model.system import System
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel

# An electron counts as held within so many widths of the window.
_WINDOW_REACH = 3.0


@dataclass(frozen=True)
class Tally:
    """On nodes that include the walls. Each electron is shared among the corners of its cell.

    spins: (2, x, y), the electrons of each spin. In a wire, y has two nodes and the first is used.
    pairs: in a dot the others while one is held, and in a wire (x, x′).
    sums: the weight of all configurations, and that times their Σv and their Σw.
    """

    spins: Array
    pairs: Array
    sums: Array

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.spins + other.spins, self.pairs + other.pairs, self.sums + other.sums)


@dataclass(frozen=True)
class Recorder:
    """Every configuration stands for its images too, which averages over a degenerate level.

    symmetries: (count, 2, 2), about the middle of the box.
    held: the place of the electron that is held, and `window` the width about it. A wire has none.
    """

    system: System
    nodes: tuple[int, ...]
    symmetries: Array
    is_round: bool
    held: Array | None
    window: float

    def empty(self) -> Tally:
        spins, pairs = (2, *self.nodes, 2)[:3], (self.nodes * 2)[:2]
        return Tally(np.zeros(spins, np.float32), np.zeros(pairs, np.float32), np.zeros(3))

    def add(
        self, tally: Tally, positions: Array, weights: Array, ups: int, random: np.random.Generator
    ) -> None:
        system, box, matrices = self.system, box_of(self.system), self.symmetries
        if self.is_round:
            angles = math.pi / 2 * (np.arange(3) + random.random()) / 3
            turns = np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]])
            matrices = (turns.transpose(2, 0, 1)[:, None] @ matrices).reshape(-1, 2, 2)
        centred, halves = positions - box.mean(axis=1)[:, None], np.ptp(box, axis=1) / 2
        if self.held is None:
            centred[:, 1] = -halves[1]
            _count_wire_pairs(tally.pairs, centred, weights, halves[0])
        else:
            held = self.held - box.mean(axis=1)
            _count_beside(tally.pairs, centred, weights, halves, matrices, held, self.window)
        _count(tally.spins, centred, weights, halves, random.permutation(matrices), ups)

        points = np.moveaxis(positions[:, : system.dimension], 1, -1)
        i, j = np.triu_indices(len(points), 1)
        squares = sum((positions[i, axis] - positions[j, axis]) ** 2 for axis in range(2))
        # In single precision, two electrons may coincide.
        distances = np.sqrt(np.where(squares > 0, squares, self.window**2))
        terms = (system.potential_in_box(points), system.interaction(distances))
        tally.sums[:] += [
            weights.sum(),
            *(x.sum(axis=0, where=np.isfinite(x)) @ weights for x in terms),
        ]


@inline
def _deposit(counts: Array, x: float, y: float, weight: float) -> None:
    """At (x, y) in [−1, 1]²."""
    u, v = (x + 1) / 2 * (counts.shape[0] - 1), (y + 1) / 2 * (counts.shape[1] - 1)
    i, j = int(u), int(v)
    if u >= 0 and v >= 0 and i < counts.shape[0] - 1 and j < counts.shape[1] - 1:
        u, v = u - i, v - j
        counts[i, j] += weight * (1 - u) * (1 - v)
        counts[i, j + 1] += weight * (1 - u) * v
        counts[i + 1, j] += weight * u * (1 - v)
        counts[i + 1, j + 1] += weight * u * v


@inline
def _deposit_image(
    counts: Array, matrix: Array, x: float, y: float, halves: Array, weight: float
) -> None:
    u, v = matrix[0, 0] * x + matrix[0, 1] * y, matrix[1, 0] * x + matrix[1, 1] * y
    _deposit(counts, u / halves[0], v / halves[1], weight)


@kernel
def _count(
    spins: Array, places: Array, weights: Array, halves: Array, matrices: Array, ups: int
) -> None:
    """The walkers take turns with the symmetries."""
    for i in range(len(places)):
        for w in range(len(weights)):
            x, y, matrix = places[i, 0, w], places[i, 1, w], matrices[w % len(matrices)]
            _deposit_image(spins[int(i >= ups)], matrix, x, y, halves, weights[w])


@kernel
def _count_wire_pairs(pairs: Array, places: Array, weights: Array, half: float) -> None:
    for i in range(len(places)):
        for j in range(i):
            for w in range(len(weights)):
                _deposit(pairs, places[i, 0, w] / half, places[j, 0, w] / half, weights[w])


@kernel
def _count_beside(
    pairs: Array,
    places: Array,
    weights: Array,
    halves: Array,
    matrices: Array,
    held: Array,
    window: float,
) -> None:
    for m in range(len(matrices)):
        matrix = matrices[m]
        x = matrix[0, 0] * held[0] + matrix[1, 0] * held[1]
        y = matrix[0, 1] * held[0] + matrix[1, 1] * held[1]
        for i in range(len(places)):
            for w in range(len(weights)):
                squared = (places[i, 0, w] - x) ** 2 + (places[i, 1, w] - y) ** 2
                if squared < (_WINDOW_REACH * window) ** 2:
                    weight = weights[w] * math.exp(-squared / (2 * window**2))
                    for j in range(len(places)):
                        if j != i:
                            _deposit_image(
                                pairs, matrix, places[j, 0, w], places[j, 1, w], halves, weight
                            )
