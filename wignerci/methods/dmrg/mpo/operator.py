"""A one-body operator and the interaction, as the smallest matrix product operator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from wignerci.methods.dmrg.mpo.chain import Chain
from wignerci.methods.dmrg.mpo.lines import channels, product
from wignerci.methods.dmrg.mpo.link import Link, rank_in_kind
from wignerci.methods.dmrg.su2.site import KINDS, OPERATORS, SCALAR
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# Singular values below this share of the largest are rounding error.
_ROUNDING = 3e-15


@dataclass(frozen=True)
class Mpo:
    """`weights` has, for each cut, the singular value of each channel.

    The norm is that of the coefficients of normal-ordered products. A channel's operators on the
    two sides each carry the square root of its weight.
    """

    links: list[Link]
    weights: list[Array]

    @property
    def width(self) -> int:
        return max(map(len, self.weights))

    @cached_property
    def scales(self) -> list[Array]:
        """For each cut, [kind, channel]: the size of the operator that a channel multiplies."""
        found = []
        for link, weights in zip(self.links, self.weights, strict=False):
            found.append(np.zeros((len(KINDS), len(weights))))
            found[-1][link.left, rank_in_kind(link.left)] = np.sqrt(weights)
        return found

    def above(self, threshold: float) -> "Mpo":
        """Without the channels of less weight."""
        kept = [w >= min(threshold, w.max()) for w in self.weights]
        links = [link.between(*kept[k : k + 2]) for k, link in enumerate(self.links)]
        return Mpo(links, [w[mask] for w, mask in zip(self.weights, kept, strict=True)])


def build_mpo(chain: Chain, one_body: Array, interacting: bool, resources: Resources) -> Mpo:
    """`one_body` is a pair array."""
    far = _far_field(chain, resources) if interacting else None
    # [line, line, rank, channel]: H = Σ channel × what is pending. Channel 0 is the identity.
    pending, kinds, sites = np.zeros((1, 1, 3, 1)), np.array([SCALAR]), []
    for site in range(chain.sites):
        resources.check()
        own, near = chain.pairs_at(site), len(pending)
        count = own.stop - own.start
        opening, starting = far[site] if far else np.split(np.zeros((count, count)), [0])
        opened = np.zeros((near + count, near + opening.shape[1], *pending.shape[2:]))
        opened[:near, :near] = pending[:, :near]
        opened[:near, near:] = np.einsum("ijkc,jf->ifkc", pending[:, near:], opening, optimize=True)
        opened[near:, near:, 0, 0] = starting
        opened[near:, 0, 0, 0] = one_body[chain.pairs][own]
        first, second = chain.line(site), chain.line(site, opening.shape[1] - count)
        link = product(first, second)
        shape = (len(link.right) * OPERATORS, len(link.left))
        matrix = sparse.coo_array((link.values, (link.b * OPERATORS + link.o, link.a)), shape)
        grown = (matrix @ opened[channels(first.before, second.before)]).reshape(
            len(link.right), -1
        )
        identity = np.eye(1, grown.shape[1])
        rest, basis, after = _factorised(grown * (1 - identity), link.right)
        basis = np.vstack([identity, basis]).reshape(-1, OPERATORS, len(kinds))
        sites.append((kinds, basis.T))
        mask, kinds = channels(first.after, second.after), np.append(SCALAR, after)
        pending = np.zeros((*mask.shape, len(kinds)))
        pending[mask] = np.hstack([grown[:, :1], rest])
    return _compressed(sites, pending[0, 0, 0])


def _far_field(chain: Chain, resources: Resources) -> list[tuple[Array, Array]]:
    """W between the two sides of a cut has low rank, so the right side acts through few densities.

    For each site, two matrices whose columns are its pairs and the densities of the next cut. The
    rows of the first are the densities of the cut before, and of the second the site's pairs.
    """
    felt, found = np.zeros((chain.starts[-1], 0)), []
    for site in reversed(range(chain.sites)):
        resources.check()
        own = chain.pairs_at(site)
        block = np.hstack([chain.interaction(slice(own.stop), own), felt])
        block[own, : own.stop - own.start] /= 2  # These terms come in both orders.
        densities = _row_space(block[: own.start])
        felt = block[: own.start] @ densities.T
        found.append((densities, block[own]))
    return found[::-1]


def _factorised(matrix: Array, kinds: Array) -> tuple[Array, Array, Array]:
    """matrix = weights·basis, through orthonormal channels that each serve the rows of one kind.

    Returns the weights, whose columns are orthogonal, the basis, and the channels' kinds.
    """
    rows, found = [np.zeros((0, matrix.shape[1]))], []
    for kind in np.unique(kinds):
        block = matrix[kinds == kind]
        used = block.any(axis=0)
        rows.append(np.zeros((len(own := _row_space(block[:, used])), len(used))))
        rows[-1][:, used] = own
        found += [kind] * len(own)
    basis, after = np.vstack(rows), np.array(found, int)
    return matrix @ basis.T * (kinds[:, None] == after), basis, after


def _row_space(matrix: Array) -> Array:
    """Its right singular vectors, as far as they are not rounding error."""
    _, values, directions = np.linalg.svd(np.linalg.qr(matrix[matrix.any(axis=1)], "r"), False)
    return directions[values > _ROUNDING * values.max(initial=0)]


def _compressed(sites: list[tuple[Array, Array]], last: Array) -> Mpo:
    """The channels are orthonormal on the left, so a sweep from the right finds their weights."""
    links, carried = [], last[:, None]
    right, weights = np.array([SCALAR]), [np.ones(1)]
    for kinds, values in sites[:0:-1]:
        carried, basis, left = _factorised((values @ carried).reshape(len(kinds), -1), kinds)
        weights.append(np.linalg.norm(carried, axis=0))
        balanced = np.sqrt(weights[-1])[:, None, None] * basis.reshape(len(basis), OPERATORS, -1)
        links.append(Link.from_dense(left, right, balanced / np.sqrt(weights[-2])))
        right = left
    kinds, values = sites[0]
    links.append(Link.from_dense(kinds, right, values @ carried / np.sqrt(weights[-1])))
    return Mpo(links[::-1], [np.ones(1), *weights[::-1]])
