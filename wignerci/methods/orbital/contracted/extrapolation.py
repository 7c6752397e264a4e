"""The error that is left after some number of orbitals, from the energies on the way there."""

import numpy as np

from wignerci.manybody.power_law import fitted_power, steps_to_come
from wignerci.runtime.arrays import Array

# The error falls as a power of the number of orbitals. Where electrons meet in 2D the power tends
# to about 1. Any faster fall may still slow down, so the estimate never relies on more than this.
_SLOWEST, _FASTEST_TRUSTED, _FASTEST = 0.7, 2.5, 30.0


def remaining(counts: Array, energies: Array) -> tuple[float, float]:
    """The likely distance to the limit, and a cautious one; NaN until three energies are known."""
    known = ~np.isnan(energies)
    if known.sum() < 3:
        return np.nan, np.nan
    sizes, values = counts[known][-3:], energies[known][-3:]
    # A level rises when its orbitals come to serve others too. That says as much about its error.
    earlier, later = abs(np.diff(values))
    power = fitted_power(sizes, values, _SLOWEST, _FASTEST)
    likely, cautious = (
        later * steps_to_come(sizes, p) for p in (power, min(power, _FASTEST_TRUSTED))
    )
    # One step that gains little may just have failed to complete a shell of orbitals.
    return float(likely), float(max(cautious, 0.1 * earlier))
