"""Spare multiplets, which a cut keeps beside those that the state needs.

They are taken from where the terms of H would send the state. That lets a single-site sweep find
new sectors and build long-range correlations (White, Phys. Rev. B 72, 180403, as quoted). Each
counts by its first-order weight, since a fine mesh has large terms that lead only to high energies.
"""

import numpy as np

from wignerci.methods.dmrg.mps import kernels
from wignerci.methods.dmrg.mps.effective import EffectiveHamiltonian
from wignerci.methods.dmrg.mps.kernels import Blocks, Packing
from wignerci.methods.dmrg.mps.mean_field import mean_field
from wignerci.methods.dmrg.mps.spaces import Matrices, Sector
from wignerci.methods.dmrg.mps.truncation import heaviest
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel

# So many, and this share of those that are kept. Small cuts cost only overhead, so theirs are free.
FEWEST_SPARES, SPARE_SHARE = 30, 0.25
# Below this share of the cutoff, a direction is not worth a place.
_NEGLIGIBLE = 1e-3


def spare_vectors(
    hamiltonian: EffectiveHamiltonian,
    vector: Array,
    schmidt: dict[Sector, tuple[Array, Array]],
    kept: Matrices,
    scales: Array,
    cutoff: float,
) -> Matrices:
    """Orthogonal to the `kept` ones of the `schmidt` vectors. `scales` is [kind, channel]."""
    near, packing, least = hamiltonian.near, hamiltonian.packing, _NEGLIGIBLE * cutoff
    means = hamiltonian.fields.far_means

    def candidates(sector: Sector) -> tuple[Array, Array]:
        taken = kept[sector].shape[1] if sector in kept else 0
        frame = schmidt[sector][1] if taken else np.eye(near.space.sizes[sector])
        state = near.blocks, packing, vector, near.space.index[sector]
        return _candidates(*state, scales, means, frame, taken, hamiltonian.quantum, least)

    found = dict(zip(near.space.sizes, hamiltonian.each(candidates, near.space.sizes), strict=True))
    count = FEWEST_SPARES + SPARE_SHARE * sum(own.shape[1] for own in kept.values())
    return heaviest(found, least, int(count), 0)


@kernel
def _candidates(
    near: Blocks,
    packing: Packing,
    vector: Array,
    sector: int,
    scales: Array,
    means: Array,
    frame: Array,
    taken: int,
    quantum: float,
    least: float,
) -> tuple[Array, Array]:
    """Falling weights and their vectors, among the columns of `frame` after the `taken` ones."""
    rest = np.ascontiguousarray(frame[:, taken:])
    if rest.size:
        density = rest.T @ (kernels.spread(near, packing, vector, sector, scales) @ rest)
        if np.trace(density) > least * quantum**2:
            field = mean_field(near, sector, means)
            heaviest = np.ascontiguousarray(frame[:, :1])
            lowest = (
                (heaviest.T @ (field @ heaviest))[0, 0] if taken else np.linalg.eigh(field)[0][0]
            )
            response = np.linalg.inv(
                rest.T @ (field @ rest) + (quantum - lowest) * np.eye(len(density))
            )
            weights, directions = np.linalg.eigh(-(response @ density) @ response)
            return -weights, rest @ directions
    return np.zeros(0), np.zeros((len(frame), 0))
