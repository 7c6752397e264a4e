"""Electrons that keep their order, each in a Gaussian about its own place."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wignerci.classical.newton import descend
from wignerci.classical.structure import zero_point_motion
from wignerci.fem.axis import Axis
from wignerci.methods.dmrg.mps.spaces import Tensor, far_space, near_space
from wignerci.methods.dmrg.mps.state import Mps
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# Classical charges that repel as α/r² spread like free fermions of one spin (Calogero), and with a
# quarter of that like fermions of both. Interacting ones lie between.
_PAULI = 0.5
# As a share of the box. Longer moves would carry a charge over a barrier.
_LONGEST_MOVE = 0.02
# In e-folds: a site holds two electrons only if the mesh has no other room, and rarer paths go.
_DOUBLE, _RARE = -1e9, -12.0


def placement_weights(system: System, axis: Axis, positions: Array) -> Array:
    """(N, sites): the logarithm of each electron's weight on each site. `positions` is (N, 1)."""
    spread = replace(
        system, interaction=lambda r: system.interaction(r) + _PAULI * system.alpha / r**2
    )
    apart = axis.spacing / 10 * np.linspace(-1, 1, len(positions))[:, None]
    start = np.clip(np.sort(positions, axis=0) + apart, axis.lower, axis.upper)
    places = np.sort(descend(spread, start[None], _LONGEST_MOVE)[0][0], axis=0)
    variances = np.maximum(zero_point_motion(spread, places)[0][:, 0], (axis.spacing / 2) ** 2)
    lengths = np.diff([axis.lower, *axis.coordinates, axis.upper])
    return np.log(lengths[1:] + lengths[:-1]) - (axis.coordinates - places) ** 2 / (2 * variances)


def ordered_product(weights: Array, held: Mapping[int, int]) -> tuple[Mps, int]:
    """And how many of its sites are full. If none is, it is a state of parallel spins.

    `held` fixes the electrons on the left of some cuts.
    """
    electrons, sites = weights.shape
    # [step, electrons on the left, site]
    steps = np.full((3, electrons + 1, sites), -np.inf)
    steps[0], steps[1, :-1], steps[2, :-2] = 0.0, weights, weights[:-1] + weights[1:] + _DOUBLE
    onward = np.full((electrons + 3, sites + 1), -np.inf)
    onward[electrons, sites] = 0.0
    for site in reversed(range(sites)):
        paths = [steps[k, :, site] + onward[k : k + electrons + 1, site + 1] for k in range(3)]
        onward[:-2, site] = np.logaddexp.reduce(paths)
        if site in held:
            onward[np.arange(electrons + 3) != held[site], site] = -np.inf

    tensors, reached = [], {0: 0.0}
    for site in range(sites):
        tensor: Tensor = {}
        arrivals: dict[int, float] = {}
        for n, so_far in reached.items():
            for k in range(min(3, electrons + 1 - n)):
                chance = steps[k, n, site] + onward[n + k, site + 1] - onward[n, site]
                if so_far + chance > max(reached.values()) + _RARE:
                    arrivals[n + k] = np.logaddexp(arrivals.get(n + k, -np.inf), so_far + chance)
                    tensor[(n, n), (n + k, n + k)] = np.full((1, 1), np.exp(chance / 2))
        tensors.append(tensor)
        reached = arrivals
    return Mps(tensors), round(onward[0, 0] / _DOUBLE)


def with_spins(charges: Mps, spins: Mps) -> Mps:
    """The states in which the i-th electron from the left has the i-th spin, in no gauge yet."""
    moves = _spin_moves(spins)
    return Mps(
        [
            {
                key: np.kron(block, own)
                for ((n, _), (after, _)), block in tensor.items()
                for key, own in moves[after - n][n].items()
            }
            for tensor in charges.tensors
        ]
    )


def _spin_moves(spins: Mps) -> list[list[Tensor]]:
    """What a site with no, one or two electrons does to the spins, after so many electrons."""
    spaces = [*map(near_space, spins.tensors), far_space(spins.tensors[-1])]
    empty = [{(q, q): np.eye(size) for q, size in space.sizes.items()} for space in spaces]
    full: list[Tensor] = []
    for first, second in zip(spins.tensors, spins.tensors[1:], strict=False):
        full.append({})
        for (left, middle), block in first.items():
            if (middle, right := (left[0] + 2, left[1])) in second:
                singlet = (middle[1] - left[1]) * np.sqrt((middle[1] + 1) / (2 * left[1] + 2))
                term = singlet * block @ second[middle, right]
                full[-1][left, right] = full[-1].get((left, right), 0) + term
    return [empty, spins.tensors, full]
