"""The one-body density matrix and the pair density of one state, in the mesh's functions.

For the pairs Q that start at a cut, the right side gives everything that an earlier line could
still have pending there. The left side gives what every earlier pair P has placed. Of that, the
state tells only a few dozen combinations apart, so the work grows as the number of sites.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from wignerci.methods.dmrg.mpo.chain import Chain
from wignerci.methods.dmrg.mpo.lines import (
    ANNIHILATED,
    CREATED,
    LINE_NORM,
    PENDING,
    PLACED,
    Line,
    channels,
    product,
)
from wignerci.methods.dmrg.mps.environment import Environment
from wignerci.methods.dmrg.mps.spaces import flipped
from wignerci.methods.dmrg.mps.state import EMPTY, Mps
from wignerci.methods.dmrg.su2.site import CREATING, SCALAR
from wignerci.runtime.arrays import Array

# Of a Gram matrix, so that densities are good to its square root.
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Densities:
    """`matrix` is ⟨a†ᵢaⱼ⟩, and `pairs` is ⟨:ρ_P ρ_Q:⟩ between the pairs of the chain."""

    matrix: Array
    pairs: Array


@dataclass(frozen=True)
class _Placed:
    """What the sites on the left of a cut hold of each a†ᵢ, and of each pair's a†ᵢaⱼ.

    creators, closed: (nodes, count) and (pairs, count), in terms of the channels of `environment`.
    pending: (nodes, modes), the rest of each aᵢ. Scalar channel 0 is the identity.
    """

    environment: Environment
    creators: Array
    closed: Array
    pending: Array


def measure_densities(chain: Chain, mps: Mps) -> Densities:
    """`mps` has one root, and is compressed."""
    first, slot = chain.pairs
    second, sites = chain.integrals.mesh.neighbours[first, slot], chain.sites
    matrix, pairs = np.zeros((sites, sites)), np.zeros((len(first), len(first)))
    empty = np.zeros((sites, 0))
    left = _Placed(Environment.at_end(EMPTY), empty, empty[first], empty)
    for site, right in enumerate(_pending(chain, mps)):
        own, modes = chain.pairs_at(site), chain.modes(site)
        count = own.stop - own.start
        scalars, creating = (left.environment.rows(k) @ right.rows(k).T for k in (SCALAR, CREATING))
        # By the labels of the first line and then of the second, which is done or starts here.
        scalars = scalars.reshape(len(scalars), 1 + modes**2 + count, 1 + count)
        creating = creating.reshape(len(creating), modes, 1 + count)
        both = scalars[0, 1 : 1 + modes**2].reshape(modes, modes, 1 + count)
        with_mode = np.tensordot(left.creators, creating, 1) + np.tensordot(left.pending, both, 1)
        matrix[:site, site] = LINE_NORM * with_mode[:site, :1, 0].ravel()
        matrix[site, site] = scalars[0, -count, 0]

        i, j = first[: own.start], second[: own.start]
        # The state is real, so a†ᵢ placed with aⱼ pending counts like its adjoint.
        earlier = np.einsum("pm,pmq->pq", left.pending[j], with_mode[i])
        earlier += np.einsum(
            "pm,pc,cmq->pq", left.pending[i], left.creators[j], creating, optimize=True
        )
        earlier += left.closed[: own.start] @ scalars[1:, 0]
        pairs[: own.start, own] = LINE_NORM * (1 + (i < j))[:, None] * earlier[:, 1:]
        pairs[own, own] = scalars[0, -count:, 1:] / 2
        left = _passed(left, chain, mps, site, (first, second))
    return Densities(matrix + np.triu(matrix, 1).T, pairs + pairs.T)


def _pending(chain: Chain, mps: Mps) -> list[Environment]:
    """On the right of each site's own cut: a first line in any state that `_Placed` can match."""
    environment, found = Environment.at_end(mps.end), []
    for site in reversed(range(chain.sites)):
        line, tensor = chain.line(site), flipped(mps.tensors[site])
        link, near = product(line, line), len(chain.near(site))
        i, j, _ = np.nonzero(channels(line.before, line.before))
        whole = np.ones(len(link.right), bool)
        asked = (line.before[i] != ANNIHILATED) & ((j == 0) | (j >= near))
        found.append(environment.passed(link.between(asked, whole), tensor, -1))
        environment = environment.passed(link.between((i < near) & (j < near), whole), tensor, -1)
    return found[::-1]


def _passed(
    left: _Placed, chain: Chain, mps: Mps, site: int, pairs: tuple[Array, Array]
) -> _Placed:
    creators, to_creators = _distinct(left.creators, left.environment.rows(CREATING))
    closed, to_closed = _distinct(left.closed, left.environment.rows(SCALAR)[1:])
    leg, (i, j) = chain.leg(site), pairs
    pending = np.pad(left.pending, ((0, 0), (0, len(leg) - 1 - left.pending.shape[1])))
    pending[site : site + len(leg) - 1] = np.eye(len(leg) - 1)
    here, pending = np.hsplit(pending @ leg[1:], [1])

    # New channels: the identity, c† and c†c; the old creators, and each with c; the old pairs.
    count = creators.shape[1]
    matrix = block_diag(np.ones((1, 3)), np.hstack([to_creators] * 2), to_closed)
    before = np.repeat([PENDING, CREATED, PLACED], [1, len(to_creators), len(to_closed)])
    stages = [PENDING, CREATED, PLACED, CREATED, PLACED, PLACED]
    after = np.repeat(stages, [1, 1, 1, count, count, closed.shape[1]])
    link = product(Line(before, after, matrix))
    return _Placed(
        left.environment.passed(link, mps.tensors[site], 1),
        np.hstack([here, creators]),
        np.hstack([here[i] * here[j], here[j] * creators[i] + here[i] * creators[j], closed]),
        pending,
    )


def _distinct(coefficients: Array, rows: Array) -> tuple[Array, Array]:
    """The same operators `coefficients`·`rows`, through as few combinations of the rows as do.

    Returns their new coefficients, and the combinations in columns.
    """
    used = coefficients.any(axis=1)
    frame, triangle = np.linalg.qr(coefficients[used])
    weights, directions = np.linalg.eigh((own := triangle @ rows) @ own.T)
    directions = directions[:, weights > _ROUNDING * weights.max(initial=0)]
    found = np.zeros((len(coefficients), directions.shape[1]))
    found[used] = frame @ directions
    return found, triangle.T @ directions
