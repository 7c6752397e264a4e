"""The multiplets at a cut, and the tensors that lead from one cut to the next.

A *sector* is the number of electrons on the left of a cut, and their spin. Sites are coupled one
by one from the left, so a state is a sum over orthonormal paths through the sectors, and its norm
needs no coupling coefficients.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wignerci.methods.dmrg.su2.site import STEPS
from wignerci.runtime.arrays import Array

Sector = tuple[int, int]
# A block (..., near, far) for each pair of sectors. In a stored state, the near side is the left.
Tensor = dict[tuple[Sector, Sector], Array]
# A block (..., rows, columns) for each sector of one cut.
Matrices = dict[Sector, Array]

_TOWARD = {d: [(k, *step) for k, step in enumerate((d * STEPS).tolist())] for d in (1, -1)}


@dataclass(frozen=True)
class Space:
    """`sizes` has the number of multiplets in each sector."""

    sizes: dict[Sector, int]

    @cached_property
    def index(self) -> dict[Sector, int]:
        return {sector: k for k, sector in enumerate(self.sizes)}

    @cached_property
    def table(self) -> Array:
        """(sectors, 3): electrons, spin and size."""
        return np.array([(*sector, size) for sector, size in self.sizes.items()]).reshape(-1, 3)

    @property
    def size(self) -> int:
        return sum(self.sizes.values())


@dataclass(frozen=True)
class Target:
    """What a whole chain holds. `held` fixes the electrons on the left of some cuts."""

    sites: int
    electrons: int
    spin: int
    held: Mapping[int, int] = field(default_factory=dict)

    def allows(self, cut: int, sector: Sector) -> bool:
        """Whether a path leads through this sector."""
        (n, spin), room = sector, 2 * (self.sites - cut)
        if n != self.held.get(cut, n):
            return False
        rest = self.electrons - n
        return 0 <= spin <= min(n, 2 * cut - n) and abs(spin - self.spin) <= min(rest, room - rest)


@dataclass(frozen=True)
class Fusion:
    """The multiplets of a cut together with the next site in a `direction`, +1 or −1.

    parts: for each pair of an old and a fused sector, its rows in the latter.
    moves: (old sectors, steps, 2), the fused sector, or −1, and the first of those rows.
    """

    direction: int
    space: Space
    parts: dict[tuple[Sector, Sector], slice]
    moves: Array

    @staticmethod
    def of(near: Space, direction: int, allowed: Iterable[Sector]) -> "Fusion":
        sizes: dict[Sector, int] = {}
        parts, moves, steps = {}, [-1] * (2 * len(STEPS) * len(near.sizes)), _TOWARD[direction]
        for fused in allowed:
            rows = 0
            for step, n, spin in steps:
                if (old := (fused[0] - n, fused[1] - spin)) in near.sizes:
                    place, size = 2 * (len(steps) * near.index[old] + step), near.sizes[old]
                    moves[place : place + 2] = len(sizes), rows
                    parts[old, fused], rows = slice(rows, rows + size), rows + size
            if rows:
                sizes[fused] = rows
        return Fusion(direction, Space(sizes), parts, np.array(moves).reshape(-1, len(steps), 2))

    def matrices(self, tensor: Tensor, far: Space, stack: tuple[int, ...] = ()) -> Matrices:
        """For every sector on both sides. What the tensor lacks is zero."""
        found = {
            sector: np.zeros((*stack, rows, far.sizes[sector]))
            for sector, rows in self.space.sizes.items()
            if sector in far.sizes
        }
        for key, block in tensor.items():
            found[key[1]][..., self.parts[key], :] = block
        return found

    def tensor(self, matrices: Matrices) -> Tensor:
        return {
            key: matrices[key[1]][..., rows, :]
            for key, rows in self.parts.items()
            if key[1] in matrices
        }


def reachable(near: Space, direction: int) -> list[Sector]:
    """The sectors of the next cut that some step leads to."""
    return sorted({(n + a, s + b) for n, s in near.sizes for _, a, b in _TOWARD[direction]})


def flipped(tensor: Tensor) -> Tensor:
    return {(far, near): block.swapaxes(-1, -2) for (near, far), block in tensor.items()}


def near_space(tensor: Tensor) -> Space:
    return Space(dict(sorted((near, block.shape[-2]) for (near, _), block in tensor.items())))


def far_space(tensor: Tensor) -> Space:
    return Space(dict(sorted((far, block.shape[-1]) for (_, far), block in tensor.items())))


def absorbed(matrices: Matrices, tensor: Tensor) -> Tensor:
    """The product of the two, over the tensor's near side."""
    return {key: matrices[key[0]] @ block for key, block in tensor.items() if key[0] in matrices}
