"""External potentials v(r)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wignerci.arrays import Array


class Potential(Protocol):
    def __call__(self, points: Array) -> Array:
        """v at `points` (..., d), with shape (...)."""


@dataclass(frozen=True)
class Parabola:
    """v = ω|r|², the paper's convention. It is not ½ω²|r|²."""

    omega: float

    def __call__(self, points: Array) -> Array:
        return self.omega * np.sum(points**2, axis=-1)
