"""The energy at a vanishing time step and an endless population."""

from dataclasses import dataclass, fields

import numpy as np

from wignerci.methods.monte_carlo.statistics.reblocking import reblocked
from wignerci.runtime.arrays import Array

# A line is fitted to steps up to 2^this times the finest, and a parabola up to twice that.
LINEAR_RUNGS = 2
# A cusp bends the energy as τ^(3/2), of which a parabola shows about half.
_CURVATURE_DOUBT = 2.0


@dataclass(frozen=True)
class Samples:
    """An entry for each stretch of time of each population. The last five are an outcome's rows."""

    populations: Array
    rungs: Array
    walkers: Array
    times: Array
    energies: Array
    stuck: Array
    clipped: Array
    passes: Array

    @staticmethod
    def none() -> "Samples":
        return Samples(*np.zeros((len(fields(Samples)), 0)))

    def __add__(self, other: "Samples") -> "Samples":
        return Samples(*map(np.append, vars(self).values(), vars(other).values()))

    def on(self, rung: float) -> "Samples":
        return Samples(*(column[self.rungs == rung] for column in vars(self).values()))

    @property
    def weights(self) -> Array:
        return self.walkers * self.times


@dataclass(frozen=True)
class Estimate:
    """`statistical` is one standard deviation.

    time_step, population: what each may leave. bend: the part of the first that is surely no noise.
    diffusion: the rate at which the variance of the logarithm of a walker's weight grows.
    spin_order: what is left because the spins of a wire have not yet found their order.
    """

    energy: float
    statistical: float
    time_step: float
    population: float
    bend: float
    diffusion: float
    spin_order: float = 0.0

    @property
    def error(self) -> float:
        return 2 * self.statistical + self.time_step + self.population + self.spin_order


def extrapolate(samples: Samples, is_step_fixed: bool) -> Estimate:
    """A fixed step keeps its own energy, and the other rung only shows its error."""
    rungs = np.unique(samples.rungs)[::-1]
    rungs = rungs[rungs >= rungs[0] - LINEAR_RUNGS - 1]
    means, errors, biases, rates = np.array([_at_one_step(samples.on(rung)) for rung in rungs]).T
    steps, errors = 2 ** (rungs[0] - rungs), errors + np.spacing(abs(means))

    def intercept(degree: int, used: Array) -> Array:
        """The factor of each mean in the fit's value at zero."""
        weights = used * errors.min() / errors
        return np.linalg.pinv(np.vander(steps, degree + 1) * weights[:, None])[-1] * weights

    if is_step_fixed:
        factors, change = np.array([1.0, 0.0]), np.array([-1.0, 1.0])
    else:
        factors = intercept(1, steps <= 2**LINEAR_RUNGS)
        change = _CURVATURE_DOUBT * (intercept(2, steps > 0) - factors)
    above = means - biases - means[0]
    residue, noise = abs(change @ above), np.linalg.norm(change * errors)
    found = (means[0] + factors @ above, np.linalg.norm(factors * errors), residue)
    return Estimate(
        *map(float, (*found, abs(factors @ biases), max(residue - 2 * noise, 0), rates[0]))
    )


def _at_one_step(samples: Samples) -> tuple[float, float, float, float]:
    """The mean, its error, its bias, and the rate of diffusion of the weights.

    Holding a population at its size raises the energy by ∫⟨δĒ(0)δĒ(t)⟩dt, with Ē its mean over the
    walkers. The same integral gives the error of the mean.
    """
    mean, error = reblocked(samples.populations, samples.times, samples.weights, samples.energies)
    return mean, error, error**2 * samples.times.sum() / 2, error**2 * samples.weights.sum()
