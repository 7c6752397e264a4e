"""External potentials v(r)."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wignerci.model.formula import evaluate
from wignerci.notation.formula import Step
from wignerci.runtime.arrays import Array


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


def from_omega(omega: float, alpha: float) -> Potential:
    return Parabola(omega)


def from_confinement(quanta: list[float], alpha: float) -> Potential:
    """v = ½mω₀²r², and m = ħ²/α."""
    return Parabola(tuple(np.square(quanta) / (2 * alpha)))


def from_formula(steps: tuple[Step, ...], alpha: float) -> Potential:
    return PotentialFormula(steps)
