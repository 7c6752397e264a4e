"""Several matrix product states that share all their tensors but the first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from wignerci.methods.dmrg.mps.spaces import (
    Fusion,
    Matrices,
    Sector,
    Tensor,
    absorbed,
    far_space,
    flipped,
    near_space,
)
from wignerci.methods.dmrg.mps.truncation import Truncation, heaviest, schmidt_vectors, spanning
from wignerci.runtime.arrays import Array

EMPTY = (0, 0)
# A root that adds less than this weight to the others is none of its own.
_DEPENDENT = 1e-4


@dataclass(frozen=True)
class Mps:
    """The rows of the first tensor are the roots. Unless it is said otherwise, the others are
    orthonormal from the right."""

    tensors: list[Tensor]

    @property
    def roots(self) -> int:
        return near_space(self.tensors[0]).size

    @property
    def end(self) -> tuple[int, int]:
        """The electrons and their spin."""
        return next(iter(self.tensors[-1]))[1]

    @property
    def bond_dimension(self) -> int:
        return max(far_space(tensor).size for tensor in self.tensors)

    @property
    def size(self) -> int:
        return sum(block.size for tensor in self.tensors for block in tensor.values())

    def cuts(self) -> list[dict[Sector, int]]:
        """The size of each sector that a tensor on either side has, for every cut."""
        sides = zip([{}, *self.tensors], [*self.tensors, {}], strict=True)
        return [far_space(left).sizes | near_space(right).sizes for left, right in sides]

    def mixed(self, coefficients: Array) -> "Mps":
        """With new roots, each a row of `coefficients`."""
        return Mps([absorbed({EMPTY: coefficients}, self.tensors[0]), *self.tensors[1:]])

    def orthonormal(self) -> "Mps":
        """With roots that span the same space."""
        rows = np.hstack(list(self.tensors[0].values()))
        weights, directions = np.linalg.eigh(rows @ rows.T)
        kept = weights > _DEPENDENT * weights[-1]
        return self.mixed((directions[:, kept] / np.sqrt(weights[kept])).T)

    def compressed(self, truncation: Truncation) -> "Mps":
        """From tensors in any gauge. Afterwards the rows of each are the Schmidt vectors."""
        tensors = list(self.tensors)
        centre = {key: block[:, None] for key, block in tensors[0].items()}
        for direction in (1, -1):
            sites = range(len(tensors))[::direction]
            for site in sites[:-1]:
                far = far_space(centre)
                fusion = Fusion.of(near_space(centre), direction, far.sizes)
                matrices = fusion.matrices(centre, far, (self.roots,))
                if direction > 0:
                    basis = spanning(matrices)
                else:
                    schmidt = schmidt_vectors(matrices)
                    basis = heaviest(schmidt, truncation.cutoff, truncation.most, self.roots)
                centre = move_centre(tensors, site, fusion, matrices, basis)
            centre = flipped(centre)
        return with_centre(tensors, centre)

    def arrays(self) -> dict[str, Array]:
        """`blocks` has each one's site, its two sectors and its shape."""
        blocks = [
            (site, *left, *right, *block.shape)
            for site, tensor in enumerate(self.tensors)
            for (left, right), block in tensor.items()
        ]
        values = [block.ravel() for tensor in self.tensors for block in tensor.values()]
        return {"blocks": np.array(blocks, np.int32), "values": np.concatenate(values)}

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Mps":
        blocks = arrays["blocks"]
        values = np.split(arrays["values"], np.cumsum(blocks[:-1, 5] * blocks[:-1, 6]))
        tensors: list[Tensor] = [{} for _ in range(blocks[-1, 0] + 1)]
        for (site, a, b, c, d, *shape), own in zip(blocks.tolist(), values, strict=True):
            tensors[site][(a, b), (c, d)] = own.reshape(shape)
        return Mps(tensors)


def joined(states: Sequence[Mps]) -> Mps:
    """All their roots side by side, in no gauge. They must end in the same sector."""
    tensors, cuts = [], list(zip(*(state.cuts() for state in states), strict=True))
    for site, parts in enumerate(zip(*(state.tensors for state in states), strict=True)):
        lefts, rights = cuts[site : site + 2]
        tensor: Tensor = {}
        for left, right in sorted({key for part in parts for key in part}):
            shapes = [(a.get(left, 0), b.get(right, 0)) for a, b in zip(lefts, rights, strict=True)]
            blocks = [p.get((left, right), np.zeros(s)) for p, s in zip(parts, shapes, strict=True)]
            tensor[left, right] = block_diag(*blocks)
        tensors.append(tensor)
    last = {key: block.sum(axis=1, keepdims=True) for key, block in tensors[-1].items()}
    return Mps([*tensors[:-1], last])


def move_centre(
    tensors: list[Tensor], site: int, fusion: Fusion, matrices: Matrices, basis: Matrices
) -> Tensor:
    """Leave `basis` at this site, and return what the next site then holds of the `matrices`."""
    own, following = fusion.tensor(basis), tensors[site + fusion.direction]
    if fusion.direction < 0:
        own, following = flipped(own), flipped(following)
    tensors[site] = own
    rest = {sector: basis[sector].T @ m for sector, m in matrices.items() if sector in basis}
    return absorbed(rest, following)


def with_centre(tensors: list[Tensor], first: Tensor) -> Mps:
    """Blocks are copied, so that they lie in memory as those of a restored state do."""
    tensors = [{key: block[:, 0] for key, block in first.items()}, *tensors[1:]]
    return Mps([{key: block.copy() for key, block in t.items()} for t in tensors])
