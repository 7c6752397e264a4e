"""How fine a basis two electrons need where they meet.

The nearest two charges move along their line while the others stand still. That is a problem in
one coordinate, which is solved in standing waves up to each of several momenta. Its errors show
both the zero-point motion and the cusp, for any interaction.
"""

import numpy as np
from scipy import special

from wignerci.classical.energy import potential_energy
from wignerci.fem.axis import gauss_rule
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

_WAVES = (2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 128)
# The pair stays within this many single widths beyond its classical distance.
_REACH = 8.0


def pair_errors(
    system: System, configuration: Array, width: float, parallel: bool
) -> tuple[Array, Array]:
    """Rising cutoffs of the relative momentum, and the energy that each of them costs."""
    distances = np.linalg.norm(configuration[:, None] - configuration, axis=-1)
    np.fill_diagonal(distances, np.inf)
    pair = list(np.unravel_index(distances.argmin(), distances.shape))
    nearest, most = float(distances.min()), _WAVES[-1]
    reach = nearest + _REACH * width
    edges = np.append(0, np.append(4.0 ** np.arange(-8, 0), np.arange(1, most + 1))) * reach / most
    r, weights = gauss_rule(edges, 6)

    line = np.diff(configuration[pair], axis=0)[0]
    line = line / nearest if nearest > 1e-3 * width else np.eye(system.dimension)[0]
    moved = np.repeat(configuration[None], len(r), axis=0)
    moved[:, pair] = configuration[pair].mean(axis=0) + np.multiply.outer(
        np.outer(r, [-0.5, 0.5]), line
    )
    energies = potential_energy(system, moved)
    # Further out the pair meets other charges or a wall, which only confine it.
    inner = r < nearest
    outer = np.maximum.accumulate(energies[~inner])
    energies[~inner] = np.minimum(outer, outer[0] + 10 * system.alpha / width**2)
    energies[inner] = np.minimum(energies[inner], 1e8 * system.alpha / width**2 + outer[0])

    if system.dimension == 1:
        momenta = np.pi * (np.arange(most) + (1 if parallel else 0.5)) / reach
        waves = (np.sin if parallel else np.cos)(np.outer(momenta, r)) * np.sqrt(weights)
    else:
        momenta = special.jn_zeros(int(parallel), most) / reach
        waves = (special.j1 if parallel else special.j0)(np.outer(momenta, r)) * np.sqrt(
            weights * r
        )
    waves /= np.linalg.norm(waves, axis=1)[:, None]
    matrix = waves * (energies - outer[0]) @ waves.T + np.diag(system.alpha * momenta**2)
    levels = np.array([np.linalg.eigvalsh(matrix[:count, :count])[0] for count in _WAVES])
    # The last count stands for the limit, which it misses by what the power law before it says.
    errors = levels[:-1] - levels[-1]
    errors += errors[-1] * 0.5**system.dimension / (1 - 0.5**system.dimension)
    return momenta[np.array(_WAVES[:-1]) - 1], np.minimum.accumulate(abs(errors))
