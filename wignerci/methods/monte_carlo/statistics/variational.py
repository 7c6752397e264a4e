"""What variational Monte Carlo shows of a trial function, and the scales that follow from it."""

import math
from dataclasses import dataclass

# Diffusion gains between these multiples of the variance over `scale`.
_LEAST_GAIN, _MOST_GAIN = 0.03, 0.3
# Two trial functions differ in about so many electrons. The others gain alike in both.
_DIFFERING = 12
# With a step of this over `scale`, about one move in a hundred is refused.
_STEP = 0.02
# Modes that are slower than this over `scale` are smooth, so the optimisation has removed them.
_SLOWEST = 5.0


@dataclass(frozen=True)
class Variational:
    """`gap` is the energy of the slowest smooth mode, by Feynman's single-mode estimate."""

    electrons: int
    dimension: int
    energy: float
    error: float
    variance: float
    kinetic: float
    gap: float

    @property
    def quantum(self) -> float:
        """The kinetic energy of two coordinates."""
        return 2 * self.kinetic / (self.electrons * self.dimension)

    @property
    def scale(self) -> float:
        """The energy of the fastest process that an electron takes part in."""
        return max(self.quantum, 4 * math.sqrt(self.variance / self.electrons))

    @property
    def natural_step(self) -> float:
        return _STEP / self.scale

    @property
    def relaxation(self) -> float:
        return min(1 / self.gap, _SLOWEST / self.quantum)

    @property
    def most_to_gain(self) -> float:
        return _MOST_GAIN * self.variance / self.quantum

    @property
    def least_gain(self) -> float:
        return _LEAST_GAIN * min(self.variance / self.scale, self.kinetic)

    @property
    def ceiling(self) -> float:
        """Diffusion will hardly end above it."""
        return self.energy + 2 * self.error - self.least_gain

    def is_beaten_by(self, other: "Variational") -> bool:
        """Whether diffusion will hardly bring it below the other."""
        doubt = min(self.most_to_gain, other.most_to_gain) - other.least_gain
        shared = max(1 - _DIFFERING / self.electrons, 0) * doubt
        return self.energy - 2 * self.error - self.most_to_gain + shared > other.ceiling
