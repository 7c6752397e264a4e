"""Keeps a set spread around a ring of classical minimisers.

Selection by gain feeds on itself. The orientation of the molecule that is described best has the
lowest energy, so it draws the amplitude, and with it the next batch. Left alone, an unconverged set
pins the molecule and shows peaks where the state has a ring. So each batch is shared out among the
angles, with a little more for those where the density is low. Only the order of selection changes.
"""

import numpy as np

from wignerci.methods.selected.space.configurations import Configurations
from wignerci.runtime.arrays import Array

# Far from convergence, 1% more configurations at some angle draw about 5% more density there.
_RESPONSE = 5.0
# Angular profiles are smoothed over this many radians, so that single nodes do not show.
_SMOOTHING = 0.12
_HARMONICS = np.arange(1, 25)
# Bounds the pull of an orientation that the state has left altogether.
_EMPTY = 0.1
_SHARING_ROUNDS = 12


def balanced_gains(
    points: Array,
    present: Configurations,
    weights: Array,
    candidates: Array,
    gains: Array,
    batch: int,
) -> Array:
    """`gains`, reweighted by angle. `weights` are the squared amplitudes of the `present` rows."""
    # Weighting by the radius leaves out an electron in the centre, which has no angle.
    radius, angle = np.hypot(*points.T), np.arctan2(*points.T)
    waves = np.exp(1j * np.outer(angle, _HARMONICS))
    smoothing = np.exp(-((_HARMONICS * _SMOOTHING) ** 2) / 2)

    def log_profile(rows: Array, amounts: Array) -> Array:
        """At each node, how much of `amounts` lies at its angle, against the mean."""
        nodal = np.bincount(rows.ravel(), np.repeat(amounts, rows.shape[1]), len(points))
        nodal = nodal[present.group.images].mean(axis=0) * radius
        moments = nodal @ waves.conj() * smoothing / (nodal.sum() or 1.0)
        return np.log(np.maximum(1 + 2 * (waves @ moments).real, _EMPTY))

    sizes = present.orbit_sizes.astype(float)
    target = log_profile(present.rows, sizes) - log_profile(present.rows, weights) / _RESPONSE
    reach = radius[candidates].sum(axis=1) + np.finfo(float).tiny
    tilt, weighted = np.zeros(len(points)), gains
    for _ in range(_SHARING_ROUNDS if batch < len(gains) else 0):
        chosen = candidates[np.argpartition(-weighted, batch)[:batch]]
        amounts = np.concatenate([sizes, np.full(batch, present.group.order)])
        tilt += 2 * (target - log_profile(np.concatenate([present.rows, chosen]), amounts))
        weighted = gains * np.exp((tilt * radius)[candidates].sum(axis=1) / reach)
    return weighted
