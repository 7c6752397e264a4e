"""Which multiplets a cut keeps."""

from dataclasses import dataclass

import numpy as np

from wignerci.methods.dmrg.mps.spaces import Matrices, Sector
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Truncation:
    """Those of more weight than `cutoff`, but `most` at most."""

    cutoff: float
    most: int = 10**9


def spanning(matrices: Matrices) -> Matrices:
    """Orthonormal vectors that span the columns of all the roots."""
    return {
        sector: np.linalg.qr(block.swapaxes(0, 1).reshape(block.shape[-2], -1))[0]
        for sector, block in matrices.items()
    }


def schmidt_vectors(matrices: Matrices) -> dict[Sector, tuple[Array, Array]]:
    """Falling weights, and vectors that span all the rows. The roots count alike."""
    found = {}
    for sector, block in matrices.items():
        rows = block.shape[-2]
        matrix = block.swapaxes(0, 1).reshape(rows, -1)
        vectors, values, _ = np.linalg.svd(matrix, full_matrices=rows > matrix.shape[1])
        found[sector] = values**2 / len(block), vectors
    return found


def heaviest(
    candidates: dict[Sector, tuple[Array, Array]], cutoff: float, most: int, fewest: int = 1
) -> Matrices:
    """The vectors that are kept, from falling weights and their vectors in each sector."""
    weights = np.concatenate([own for own, _ in candidates.values()])
    owners = np.repeat(np.arange(len(candidates)), [len(own) for own, _ in candidates.values()])
    count = max(min(int((weights > cutoff).sum()), most), fewest)
    counts = np.bincount(owners[np.argsort(-weights, kind="stable")[:count]], None, len(candidates))
    shares = zip(candidates.items(), counts.tolist(), strict=True)
    return {sector: vectors[:, :share] for (sector, (_, vectors)), share in shares if share}
