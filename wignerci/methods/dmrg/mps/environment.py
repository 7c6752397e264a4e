"""An operator's channels on one side of a cut, between the multiplets that a state has there."""

import itertools
import math
import operator
from dataclasses import dataclass

import numpy as np

from wignerci.methods.dmrg.mpo.link import Link, count_kinds
from wignerci.methods.dmrg.mps import kernels
from wignerci.methods.dmrg.mps.kernels import Blocks, Packing
from wignerci.methods.dmrg.mps.spaces import Fusion, Matrices, Sector, Space, Tensor, far_space
from wignerci.methods.dmrg.su2.site import SCALAR, transitions
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Environment:
    """On the right of a cut, it holds what each channel on the left must be contracted with."""

    space: Space
    blocks: Blocks

    @staticmethod
    def zero(space: Space, counts: Array) -> "Environment":
        return Environment(space, kernels.zero_blocks(space.table, counts))

    @staticmethod
    def at_end(sector: Sector, kind: int = SCALAR) -> "Environment":
        end = Environment.zero(Space({sector: 1}), count_kinds(np.array([kind])))
        end.blocks.data[:] = 1
        return end

    def block(self, kind: int, bra: Sector, ket: Sector) -> Array:
        """(bra, channel, ket), as a view."""
        start = self.blocks.starts[kind, self.space.index[bra], self.space.index[ket]]
        shape = self.space.sizes[bra], self.blocks.counts[kind], self.space.sizes[ket]
        return self.blocks.data[start : start + math.prod(shape)].reshape(shape)

    def rows(self, kind: int) -> Array:
        """(channels, elements). Across a cut, the product of two rows is an expectation value."""
        return kernels.channel_rows(self.blocks, kind)

    def enlarged(self, link: Link, fusion: Fusion) -> "Environment":
        terms = link.terms(fusion.direction)
        new = Environment.zero(fusion.space, terms.counts)
        factors = transitions(int(self.space.table[:, 1].max()) + 1)
        kernels.enlarge(self.blocks, terms, fusion.moves, fusion.direction, factors, new.blocks)
        return new

    def renormalised(self, basis: Matrices) -> "Environment":
        """Between the columns of `basis`."""
        space = Space({sector: matrix.shape[1] for sector, matrix in basis.items()})
        new = Environment.zero(space, self.blocks.counts)
        kernels.renormalise(self.blocks, packing(self.space, space), packed(basis), new.blocks)
        return new

    def passed(self, link: Link, tensor: Tensor, direction: int) -> "Environment":
        """At the next cut. The near side of `tensor` is this one."""
        far = far_space(tensor)
        fusion = Fusion.of(self.space, direction, far.sizes)
        return self.enlarged(link, fusion).renormalised(fusion.matrices(tensor, far))


def packing(rows: Space, columns: Space) -> Packing:
    others = [columns.index.get(sector, -1) for sector in rows.sizes]
    widths = [columns.sizes.get(sector, 0) for sector in rows.sizes]
    starts = itertools.accumulate(map(operator.mul, rows.sizes.values(), widths), initial=0)
    return Packing(np.array(others), np.array([*starts]), np.array(widths))


def packed(matrices: Matrices) -> Array:
    """End to end, along the last axis."""
    return np.concatenate([m.reshape(*m.shape[:-2], -1) for m in matrices.values()], axis=-1)
