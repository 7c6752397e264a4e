"""Densities a†ᵢ·aⱼ, summed over spin, as they are laid down site by site.

Such a *line* has two legs, a creator and an annihilator. At a cut, each leg has been placed on the
left or is still pending. Its *stage* has one bit for each leg that is placed. The interaction is a
normal-ordered product of two lines, so no four-index term is ever listed.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from wignerci.methods.dmrg.mpo.link import Link
from wignerci.methods.dmrg.su2 import site
from wignerci.methods.dmrg.su2.coupling import couples, recoupling
from wignerci.runtime.arrays import Array

PENDING, CREATED, ANNIHILATED, PLACED = range(4)
_CHARGES = np.array([0, 1, -1, 0])
# Σ a†a = √2·[a† ⊗ a]⁰, and likewise a†↑a↑ − a†↓a↓ from rank 1.
LINE_NORM = 2**0.5


@dataclass(frozen=True)
class Line:
    """`matrix` takes a line's labels before a site to those after it. Each label has a stage."""

    before: Array
    after: Array
    matrix: Array


# The other factor, where an operator has one line only.
NO_LINE = Line(np.array([PLACED]), np.array([PLACED]), np.ones((1, 1)))


def channels(first: Array, second: Array, rank: int = 0) -> Array:
    """(labels, labels, 3): the ranks that two lines of these stages have together, as a mask."""
    a, b = _ranks(rank)[first][:, None, None], _ranks(0)[second][:, None]
    return (np.arange(3) == abs(a - b)) | (np.arange(3) == a + b)


def product(first: Line, second: Line = NO_LINE, rank: int = 0) -> Link:
    """Its channels are the true entries of `channels`, in order. `rank` is the first line's."""
    (i, k), (j, m) = np.nonzero(first.matrix), np.nonzero(second.matrix)
    moves = _moves(rank)
    move = (4 * first.before[i] + first.after[k])[:, None], 4 * second.before[j] + second.after[m]
    one, two, term = np.nonzero((moves[3] != 0)[move])
    old, o, new, factor = moves[:, move[0][one, 0], move[1][two], term]
    (left, a), (right, b) = (
        _numbered(*stages, rank)
        for stages in ((first.before, second.before), (first.after, second.after))
    )
    values = factor * first.matrix[i, k][one] * second.matrix[j, m][two]
    a, b = a[i[one], j[two], old.astype(int)], b[k[one], m[two], new.astype(int)]
    return Link(left, right, a, o.astype(int), b, values)


def _numbered(first: Array, second: Array, rank: int) -> tuple[Array, Array]:
    """The kind of each channel, and the channel of each entry of the mask."""
    mask = channels(first, second, rank)
    i, j, ranks = np.nonzero(mask)
    kinds = site.kind_of(_CHARGES[first[i]] + _CHARGES[second[j]], ranks)
    return kinds, mask.cumsum().reshape(mask.shape) - 1


def _ranks(whole: int) -> Array:
    return np.array([0, 1, 1, whole])


@cache
def _moves(rank: int) -> Array:
    """(4, 16, 16, terms): old rank, site operator, new rank and factor, by changes of stage."""
    changes = [(old, new) for old in range(4) for new in range(4) if old & new == old]
    found = {
        (4 * one[0] + one[1], 4 * two[0] + two[1]): _terms(one, two, rank)
        for one, two in itertools.product(changes, changes)
        if not rank or two == (PLACED, PLACED)
    }
    table = np.zeros((4, 16, 16, max(map(len, found.values()))))
    for (one, two), terms in found.items():
        table[:, one, two, : len(terms)] = np.reshape(terms, (-1, 4)).T
    return table


def _terms(
    one: tuple[int, int], two: tuple[int, int], rank: int
) -> list[tuple[int, int, int, float]]:
    """[L₁ ⊗ w₁] ⊗ [L₂ ⊗ w₂] in terms of [L₁ ⊗ L₂] ⊗ [w₁ ⊗ w₂]."""
    w1, w2 = _legs(one[0] ^ one[1], rank), _legs(two[0] ^ two[1], 0)
    (a, a_new), (b, b_new) = _ranks(rank)[list(one)].tolist(), _ranks(0)[list(two)].tolist()
    c, d = len(w1) - 1, len(w2) - 1
    sign = (-1) ** (c * b + (one == (ANNIHILATED, PLACED)) * rank // 2)
    terms = []
    for old, own, new in itertools.product(couples(a, b), couples(c, d), couples(a_new, b_new)):
        factor = sign * recoupling((a, b, old), (c, d, own), (a_new, b_new, new))
        parts = factor * site.components(site.coupled(w1, w2, own))
        terms += [(old, o, new, x) for o, x in enumerate(parts.tolist()) if abs(x) > 1e-12]
    return terms


def _legs(placed: int, rank: int) -> Array:
    both = site.coupled(site.CREATOR, site.ANNIHILATOR, rank)
    return (site.ONE, site.CREATOR, site.ANNIHILATOR, both)[placed]
