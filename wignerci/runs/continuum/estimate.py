"""The continuum energy of one level, from its energies on successive meshes."""

from dataclasses import dataclass

import numpy as np

from wignerci.manybody.power_law import fitted_power, steps_to_come
from wignerci.runtime.arrays import Array

# A smooth state converges as h^(2·order). A step in v can slow that to h, and the cusp where two
# electrons meet slows every order to h² in the end.
_SLOWEST, _CUSP = 1.0, 2.0
# The error of a limit about halves from mesh to mesh, so its last change is about what is left.
_SAFETY = 2.0
# Two limits may agree by chance. The change before them counts with this weight.
_EARLIER_CHANGE = 0.25


@dataclass(frozen=True)
class Estimate:
    energy: float
    mesh_error: float
    solver_error: float

    @property
    def error(self) -> float:
        return self.mesh_error + self.solver_error


def estimate(sizes: Array, energies: Array, errors: Array, order: int) -> Estimate:
    """`sizes` are 1/h of two meshes or more, and `errors` the solver's estimates on them."""
    fits = [_limit(sizes[:n], energies[:n], order) for n in range(2, len(sizes) + 1)]
    limits, (limit, power) = np.array([energy for energy, _ in fits]), fits[-1]
    last_step, to_come = abs(energies[-1] - energies[-2]), steps_to_come(sizes, power)
    if len(sizes) == 3:  # No error falls faster than this, so a smaller step is chance.
        fastest = (sizes[1] / sizes[2]) ** (2 * order)
        last_step = max(last_step, fastest * abs(energies[1] - energies[0]))
    if len(sizes) < 4:  # The power is not yet known to hold.
        mesh_error = last_step * steps_to_come(
            sizes, _SLOWEST if len(sizes) == 2 else min(power, _CUSP)
        )
    else:
        earlier, later = abs(np.diff(limits[-3:]))
        # What the fit would miss if a fast fall had just given way to the cusp's.
        slowed = last_step * max(steps_to_come(sizes, _CUSP) - to_come, 0) if order > 1 else 0.0
        mesh_error = max(_SAFETY * later, _EARLIER_CHANGE * earlier, slowed)
    # The solver errs upward on every mesh, so its errors on the last two partly cancel.
    solver_error = max((1 + to_come) * errors[-1], to_come * errors[-2])
    return Estimate(limit, float(mesh_error), float(solver_error))


def _limit(sizes: Array, energies: Array, order: int) -> tuple[float, float]:
    """From the last three meshes, and the power that they follow."""
    power = 2.0 * order
    if len(sizes) > 2:
        power = fitted_power(sizes[-3:], energies[-3:], _SLOWEST, power)
    return float(energies[-1] + (energies[-1] - energies[-2]) * steps_to_come(sizes, power)), power
