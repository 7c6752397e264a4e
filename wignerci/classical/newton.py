"""Newton's method inside a box, from many starts at once."""

import numpy as np

from wignerci.arrays import Array
from wignerci.classical.energy import box_size, derivatives, potential_energy
from wignerci.model.system import System

# Most starts settle in 30 steps; soft modes, such as one shell turning in another, take longer.
_MAX_STEPS = 300
_MAX_HALVINGS = 40
# Curvatures below this share of the largest count as flat, like the rotation of a circular dot.
_FLAT = 1e-9
# No charge moves further in one step than this share of the box.
_LONGEST_MOVE = 0.2


def descend(system: System, starts: Array) -> tuple[Array, Array]:
    """The local minimisers of F below `starts` (count, N, d), and their energies."""
    positions = starts.copy()
    energies = potential_energy(system, positions)
    moving = np.arange(len(positions))
    for _ in range(_MAX_STEPS):
        steps = _newton_steps(system, positions[moving])
        moving = _line_search(system, positions, energies, moving, steps)
        if len(moving) == 0:
            break
    return positions, energies


def _newton_steps(system: System, positions: Array) -> Array:
    gradient, hessian = derivatives(system, positions)
    slope = gradient.reshape(positions.shape)
    held = ((positions <= system.lower) & (slope > 0)) | ((positions >= system.upper) & (slope < 0))
    free = ~held.reshape(gradient.shape)
    curvatures, modes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])

    # Dividing by |curvature| makes saddles repel, where plain Newton steps would be drawn to them.
    longest = _LONGEST_MOVE * box_size(system)
    force = -np.einsum("cij,ci->cj", modes, gradient * free)
    flat = _FLAT * abs(curvatures).max(axis=1, keepdims=True) + np.finfo(float).tiny
    amplitudes = force / np.maximum(abs(curvatures), flat + abs(force) / longest)
    steps = np.einsum("cij,cj->ci", modes, amplitudes) * free
    return steps.reshape(positions.shape)


def _line_search(
    system: System, positions: Array, energies: Array, moving: Array, steps: Array
) -> Array:
    """Halve each step until F falls, take it, and return the configurations that moved."""
    waiting = np.arange(len(moving))
    for halvings in range(_MAX_HALVINGS):
        which = moving[waiting]
        trial = np.clip(positions[which] + steps[waiting] / 2**halvings, system.lower, system.upper)
        values = potential_energy(system, trial)
        better = values < energies[which] - 2 * np.spacing(abs(energies[which]))
        positions[which[better]], energies[which[better]] = trial[better], values[better]
        waiting = waiting[~better]
        if len(waiting) == 0:
            break
    return np.delete(moving, waiting)
