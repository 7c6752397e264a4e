"""Interactions w(r) between two electrons at distance r."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import erfcx

from wignerci.model.formula import evaluate
from wignerci.notation.formula import Step
from wignerci.runtime.arrays import Array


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


@dataclass(frozen=True)
class Wire:
    """w = λ(√π/2b)·erfcx(r/2b): λ/r averaged over a Gaussian cross-section of width b."""

    strength: float
    width: float

    def __call__(self, distance: Array) -> Array:
        scale = 2 * self.width
        return self.strength * np.sqrt(np.pi) / scale * erfcx(distance / scale)


@dataclass(frozen=True)
class Yukawa:
    """w = λ·exp(−r/s)/r."""

    strength: float
    screening: float

    def __call__(self, distance: Array) -> Array:
        return self.strength * np.exp(-distance / self.screening) / distance


@dataclass(frozen=True)
class InteractionFormula:
    """w = λ times a formula in r."""

    strength: float
    steps: tuple[Step, ...]

    def __call__(self, distance: Array) -> Array:
        return self.strength * evaluate(self.steps, {"r": distance})
