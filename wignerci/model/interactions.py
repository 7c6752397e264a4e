"""Interactions w(r) between two electrons at distance r."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wignerci.arrays import Array


class Interaction(Protocol):
    def __call__(self, distance: Array) -> Array:
        """w at each positive distance."""


@dataclass(frozen=True)
class Coulomb:
    """w = λ/√(r² + a²), which is the bare interaction when the softening a is zero."""

    strength: float = 1.0
    softening: float = 0.0

    def __call__(self, distance: Array) -> Array:
        return self.strength / np.sqrt(distance**2 + self.softening**2)
