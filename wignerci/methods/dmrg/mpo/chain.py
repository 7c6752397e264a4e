"""The mesh's functions, orthogonalised from left to right, as the sites of a chain.

With the overlap S = C·Cᵀ (Cholesky), the site operators c and the operators aᵢ of the dual
functions are tied by cₖ = Σⱼ Cⱼₖ aⱼ. Over pairs P = (i, j), H = Σ hᵢⱼ a†ᵢaⱼ + ½Σ (P|Q) :ρ_P ρ_Q:.
C is banded, so all that reaches across a cut is the few aⱼ of the element there: its *modes*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded

from wignerci.fem.integrals import Integrals
from wignerci.methods.dmrg.mpo.lines import CREATED, LINE_NORM, PENDING, Line
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Chain:
    """Pairs (i ≤ j) are listed by i. Each stands for both orders: ρ_P = a†ᵢaⱼ + a†ⱼaᵢ if i < j."""

    integrals: Integrals

    @property
    def sites(self) -> int:
        return self.integrals.mesh.size

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The node and the slot of each pair, as an index into pair arrays."""
        node, slot = np.nonzero(self.integrals.mesh.neighbours >= np.arange(self.sites)[:, None])
        return node, slot

    @cached_property
    def starts(self) -> Array:
        """(sites + 1,): the first pair of each node."""
        return np.searchsorted(self.pairs[0], np.arange(self.sites + 1))

    @cached_property
    def factor(self) -> Array:
        """C in bands: entry [d, k] is C[k + d, k]."""
        overlap = self.integrals.overlap
        return cholesky_banded(overlap[:, overlap.shape[1] // 2 :].T, lower=True)

    @cached_property
    def shares(self) -> sparse.csr_array:
        """(size·slots, pairs): spreads each ⟨ρ_P⟩ over its two orders in a pair array."""
        (node, slot), slots = self.pairs, self.integrals.mesh.slots
        mirror = (node + slot - slots // 2) * slots + slots - 1 - slot
        rows, columns = np.append(node * slots + slot, mirror), np.tile(np.arange(len(node)), 2)
        shape = (self.sites * slots, len(node))
        return sparse.csr_array((np.full(len(rows), 0.5), (rows, columns)), shape)

    def pairs_at(self, site: int) -> slice:
        return slice(self.starts[site], self.starts[site + 1])

    def modes(self, cut: int) -> int:
        """How many, from the node `cut` on, overlap with a node before it."""
        return int(self.starts[cut] - self.starts[cut - 1] - 1) if cut else 0

    def leg(self, site: int) -> Array:
        """(1 + modes + 1, 1 + modes): from a leg that is placed, or is the a of this node or of
        a mode of the next cut, to one that is placed or is such a mode."""
        column = self.factor[: self.modes(site + 1) + 1, site]
        matrix = np.insert(np.eye(len(column)), 1, -column / column[0], axis=0)
        matrix[1, 0] = 1 / column[0]
        return matrix

    def line(self, site: int, far: int = 0) -> Line:
        """Its labels are the `near` ones, before the site also the pairs that start there, and
        last `far` more that the site leaves alone."""
        leg, known = self.leg(site), self.modes(site) + 1
        starting = np.einsum("a,jb->jab", leg[1], leg[1:])
        starting[1:] += starting[1:].swapaxes(1, 2).copy()
        near = np.einsum("ia,jb->ijab", leg[:known], leg[:known]).reshape(known**2, -1)
        own = np.vstack([near, LINE_NORM * starting.reshape(len(starting), -1)])
        matrix = np.zeros(np.add(own.shape, far))
        matrix[: len(own), : own.shape[1]] = own
        matrix[len(own) :, own.shape[1] :] = np.eye(far)
        before = np.append(self.near(site), np.full(len(starting) + far, PENDING))
        return Line(before, np.append(self.near(site + 1), np.full(far, PENDING)), matrix)

    def near(self, cut: int) -> Array:
        """The stages of a line that has begun. Each leg is placed, or is one of the modes."""
        placed = np.arange(self.modes(cut) + 1) == 0
        return (CREATED * placed[:, None] + 2 * CREATED * placed).ravel()

    def interaction(self, rows: slice, columns: slice) -> Array:
        """(P|Q)."""
        overlap, left, right = self._by_pair
        table = self.integrals.two_body.table[left[rows, None] + right[columns]]
        return overlap[rows, None] * table * overlap[columns]

    @cached_property
    def _by_pair(self) -> tuple[Array, Array, Array]:
        two_body, pairs = self.integrals.two_body, self.pairs
        return self.integrals.overlap[pairs], two_body.left[pairs], two_body.right[pairs]
