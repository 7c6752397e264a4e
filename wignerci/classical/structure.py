"""What a minimiser looks like: its shells, and how far its charges would vibrate."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from wignerci.arrays import Array
from wignerci.classical.energy import box_size, derivatives
from wignerci.model.system import System

# Modes softer than this share of the stiffest are free motions, such as the turning of a ring.
_FREE_MODE = 1e-5
# A charge nearer to the outline than this share of the mean spacing belongs to the outer shell.
_SHELL_DEPTH = 0.35


def shells(configuration: Array) -> list[int]:
    """The number of charges in each shell of `configuration` (N, d), inner first.

    Shells are peeled from the outside. A chain is one shell.
    """
    if configuration.shape[1] == 1 or len(configuration) < 4:
        return [len(configuration)] if len(configuration) else []
    try:
        hull = ConvexHull(configuration)
    except QhullError:  # The charges lie on one line.
        return [len(configuration)]
    depth = -(configuration @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    inner = depth > _SHELL_DEPTH * np.sqrt(hull.volume / len(configuration))
    return [*shells(configuration[inner]), int(np.sum(~inner))]


def zero_point_width(system: System, configuration: Array) -> float:
    """The root-mean-square displacement along an axis, in the harmonic ground state.

    A mode of curvature k has the variance ½√(α/k).
    """
    curvatures = np.linalg.eigvalsh(derivatives(system, configuration[None])[1][0])
    stiff = curvatures[curvatures > _FREE_MODE * max(curvatures.max(), 0)]
    if len(stiff) == 0:
        return box_size(system)
    return min(float(np.sqrt(np.mean(np.sqrt(system.alpha / stiff)) / 2)), box_size(system))
