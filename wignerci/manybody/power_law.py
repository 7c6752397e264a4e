"""A power law E(n) = E∞ + c·n⁻ᵖ through three energies."""

import numpy as np
from scipy.optimize import brentq

from wignerci.runtime.arrays import Array


def fitted_power(sizes: Array, energies: Array, slowest: float, fastest: float) -> float:
    """p, held within its limits. `sizes` rise, and only the sizes of the two steps count."""
    earlier, later = abs(np.diff(energies))

    def mismatch(power: float) -> float:
        drops = -np.diff((sizes / sizes[-1]) ** -power)
        return float(earlier * drops[1] / drops[0] - later)

    if mismatch(slowest) <= 0:
        return slowest
    return fastest if mismatch(fastest) >= 0 else float(brentq(mismatch, slowest, fastest))


def steps_to_come(sizes: Array, power: float) -> float:
    """The distance that is left to the limit, in units of the last step."""
    return float(1 / ((sizes[-1] / sizes[-2]) ** power - 1))
