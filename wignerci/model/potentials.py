"""External potentials v(r)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wignerci.arrays import Array
from wignerci.model.formula import evaluate
from wignerci.notation.formula import Step


class Potential(Protocol):
    def __call__(self, points: Array) -> Array:
        """v at `points` (..., d), with shape (...)."""


@dataclass(frozen=True)
class Parabola:
    """v = Σ ωₖxₖ², with one ω or one for each axis: the paper's convention, and not ½ω²r²."""

    omega: float | tuple[float, ...]

    def __call__(self, points: Array) -> Array:
        return np.sum(np.array(self.omega) * points**2, axis=-1)


@dataclass(frozen=True)
class PotentialFormula:
    """`steps` may use x, y and the distance r from the origin."""

    steps: tuple[Step, ...]

    def __call__(self, points: Array) -> Array:
        variables = dict(zip("xy", np.moveaxis(points, -1, 0), strict=False))
        if "r" in self.steps:
            variables["r"] = np.linalg.norm(points, axis=-1)
        return evaluate(self.steps, variables)
