"""Each side of a cut in the mean field of the other.

On a fine mesh the kinetic energy is far from diagonal in the Schmidt vectors. These fields leave
out only the part of it that crosses the cut, so their inverse is a good preconditioner.
"""

from typing import NamedTuple

import numpy as np

from wignerci.methods.dmrg.mps.kernels import Blocks, Packing, matrix_at
from wignerci.methods.dmrg.su2.site import SCALAR
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel

# A sector that the state hardly visits takes its mean field from all its multiplets alike.
_FLOOR = 1e-30


class MeanFields(NamedTuple):
    """near, far: each side's eigenvectors, end to end by sector. levels: their sums, packed.

    far_means: the expectation value of each scalar channel on the far side, over all sectors.
    """

    near: Array
    far: Array
    levels: Array
    far_means: Array


@kernel
def mean_fields(near: Blocks, far: Blocks, packing: Packing, vector: Array) -> MeanFields:
    sizes = near.sectors[:, 2] * (packing.others >= 0)
    found = MeanFields(
        np.empty(np.sum(sizes**2)),
        np.empty(np.sum(packing.columns**2)),
        np.empty(len(vector)),
        np.zeros(far.counts[SCALAR]),
    )
    i, j, norm = 0, 0, np.dot(vector, vector)
    for own, other in enumerate(packing.others):
        if other < 0:
            continue
        rows, columns = sizes[own], packing.columns[own]
        state = matrix_at(vector, packing.starts[own], rows, columns)
        near_means = _means(near, own, np.dot(state, state.T))
        far_means = _means(far, other, np.dot(state.T, state))
        found.far_means[:] += far_means * (np.sum(state**2) / norm)
        left, near_vectors = np.linalg.eigh(mean_field(near, own, far_means))
        right, far_vectors = np.linalg.eigh(mean_field(far, other, near_means))
        matrix_at(found.near, i, rows, rows)[:] = near_vectors
        matrix_at(found.far, j, columns, columns)[:] = far_vectors
        levels = matrix_at(found.levels, packing.starts[own], rows, columns)
        twice = np.dot(near_means, far_means)
        for row in range(rows):
            for column in range(columns):
                levels[row, column] = left[row] + right[column] - twice
        i, j = i + rows**2, j + columns**2
    return found


@kernel
def mean_field(blocks: Blocks, sector: int, means: Array) -> Array:
    """Σ blocks[b]·means[b], in one sector."""
    size = blocks.sectors[sector, 2]
    block, found = blocks.data[blocks.starts[SCALAR, sector, sector] :], np.zeros((size, size))
    for i in range(size):
        for b, mean in enumerate(means):
            row = block[(i * len(means) + b) * size :]
            for j in range(size):
                found[i, j] += mean * row[j]
    return found


@kernel
def _means(blocks: Blocks, sector: int, density: Array) -> Array:
    size, count = len(density), blocks.counts[SCALAR]
    block, means = blocks.data[blocks.starts[SCALAR, sector, sector] :], np.zeros(count)
    for i in range(size):
        density[i, i] += _FLOOR
        for b in range(count):
            row = block[(i * count + b) * size :]
            for j in range(size):
                means[b] += density[i, j] * row[j]
    return means / np.trace(density)


@kernel
def divide(
    fields: MeanFields, packing: Packing, residuals: Array, energies: Array, least: float
) -> None:
    """Each residual by its distances from the levels, or by `least`."""
    i = j = 0
    for own, columns in enumerate(packing.columns):
        if not columns:
            continue
        start = packing.starts[own]
        rows = (packing.starts[own + 1] - start) // columns
        left, right = (
            matrix_at(fields.near, i, rows, rows),
            matrix_at(fields.far, j, columns, columns),
        )
        for root, energy in enumerate(energies):
            residual = matrix_at(residuals[root], start, rows, columns)
            turned = np.dot(left.T, np.dot(residual, right))
            flat = turned.reshape(-1)
            for k in range(len(flat)):
                flat[k] /= max(fields.levels[start + k] - energy, least)
            np.dot(left, np.dot(turned, right.T), residual)
        i, j = i + rows**2, j + columns**2
