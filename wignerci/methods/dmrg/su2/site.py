"""The operators of one site, and how they change the multiplets of the sites to their left.

A reduced element is defined by ⟨j′m′|Tᵏ_q|j m⟩ = ⟨j m, k q|j′m′⟩·⟨j′‖T‖j⟩, so that of 1 is 1.
A tensor operator is an array (k + 1, 16, 16), by rising q, which multiplies polynomials in
c†↑, c†↓, c↑ and c↓. These all anticommute here, so that every product is normal-ordered.
"""

import itertools
from functools import cache, reduce

import numpy as np

from wignerci.methods.dmrg.su2.coupling import clebsch_gordan, couples, recoupling
from wignerci.runtime.arrays import Array

# What a site adds to the electrons and the spin on its left: empty, up, down and full.
STEPS = np.array([(0, 0), (1, 1), (1, -1), (2, 0)])
# What an operator on some of the sites may do: the electrons that it adds, and its rank.
KINDS = np.array([(0, 0), (0, 2), (1, 1), (-1, 1), (2, 0), (-2, 0), (2, 2), (-2, 2)])
SCALAR, VECTOR, CREATING = 0, 1, 2


def _creators(count: int) -> list[Array]:
    """Anticommuting matrices, by Jordan and Wigner. The first owns the highest bit of an index."""
    sign, raising = np.diag([1.0, -1.0]), np.eye(2, k=-1)
    return [
        reduce(np.kron, [sign] * k + [raising] + [np.eye(2)] * (count - k - 1))
        for k in range(count)
    ]


def coupled(first: Array, second: Array, rank: int) -> Array:
    """[first ⊗ second] of this rank."""
    a, b = len(first) - 1, len(second) - 1
    product = np.zeros((rank + 1, *first.shape[1:]))
    for i, j in itertools.product(range(a + 1), range(b + 1)):
        if weight := clebsch_gordan(a, 2 * i - a, b, 2 * j - b, rank):
            product[i + j + (rank - a - b) // 2] += weight * first[i] @ second[j]
    return product


_GENERATORS = _creators(4)
ONE = np.eye(16)[None]
CREATOR = np.array([_GENERATORS[1], _GENERATORS[0]])
ANNIHILATOR = np.array([_GENERATORS[2], -_GENERATORS[3]])
_FILLING, _EMPTYING = coupled(CREATOR, CREATOR, 0), coupled(ANNIHILATOR, ANNIHILATOR, 0)
# The ten multiplets, each with the electrons that it adds.
_BASIS = [
    (operator / np.linalg.norm(operator[0, :, 0]), charge)
    for operator, charge in (
        (ONE, 0),
        (coupled(CREATOR, ANNIHILATOR, 0), 0),
        (coupled(CREATOR, ANNIHILATOR, 2), 0),
        (coupled(_FILLING, _EMPTYING, 0), 0),
        (CREATOR, 1),
        (ANNIHILATOR, -1),
        (coupled(_FILLING, ANNIHILATOR, 1), 1),
        (coupled(CREATOR, _EMPTYING, 1), -1),
        (_FILLING, 2),
        (_EMPTYING, -2),
    )
]
OPERATORS = len(_BASIS)
IDENTITY, SPIN = 0, 2  # The latter is √2·S.
# S·S′ = −√3·[S ⊗ S′]⁰, so it is this times the product of two such operators.
SPIN_PRODUCT = -(3**0.5) / 2
CHARGES = np.array([charge for _, charge in _BASIS])


def kind_of(charge: Array, rank: Array) -> Array:
    return ((KINDS[:, 0] == charge[..., None]) & (KINDS[:, 1] == rank[..., None])).argmax(axis=-1)


def components(operator: Array) -> Array:
    """Those of a tensor operator among the ten multiplets."""
    return np.array(
        [(len(x) == len(operator)) * (x[0, :, 0] @ operator[0, :, 0]) for x, _ in _BASIS]
    )


def transitions(highest_spin: int) -> Array:
    """The factor in ⟨‖[L ⊗ o]‖⟩ = factor·⟨‖L‖⟩, for sites on the left of up to this spin.

    It is indexed by the ket's spin on the left, the bra's excess over that + 2, the rank of L, o,
    the rank of the product, and the steps of bra and ket. The sign of passing electrons is extra.
    """
    return _transitions_below(4 * (highest_spin // 4 + 1))


@cache
def _transitions_below(spins: int) -> Array:
    return np.array([_transitions_at(spin) for spin in range(spins)])


@cache
def _transitions_at(spin: int) -> Array:
    table, reduced = np.zeros((5, 3, OPERATORS, 3, 4, 4)), _reduced_elements()
    steps = list(enumerate(STEPS.tolist()))
    for (bra, (n_bra, to_bra)), (ket, (n_ket, to_ket)) in itertools.product(steps, steps):
        for o, old in itertools.product(np.flatnonzero(reduced[:, n_bra, n_ket]), range(3)):
            own = len(_BASIS[o][0]) - 1
            for other, new in itertools.product(couples(spin, old), couples(old, own)):
                if new <= 2:
                    rows = (spin, n_ket % 2, spin + to_ket), (old, own, new)
                    factor = recoupling(*rows, (other, n_bra % 2, other + to_bra))
                    place = other - spin + 2, old, o, new, bra, ket
                    table[place] = factor * reduced[o, n_bra, n_ket]
    return table


@cache
def _reduced_elements() -> Array:
    """(operators, 3, 3), between a site with so many electrons in the bra and in the ket."""
    up, down = _creators(2)
    factors = list(itertools.product(*((np.eye(4), x) for x in (up, down, up.T, down.T))))
    monomials = np.array([reduce(np.matmul, each) for each in factors])
    states = [[np.eye(4)[0]], [down[:, 0], up[:, 0]], [up @ down[:, 0]]]
    reduced = np.zeros((OPERATORS, 3, 3))
    for o, (operator, _) in enumerate(_BASIS):
        rank, matrices = len(operator) - 1, np.tensordot(operator[:, :, 0], monomials, 1)
        for bra, ket, q in itertools.product(range(3), range(3), range(rank + 1)):
            for m, state in enumerate(states[ket]):
                s, s_bra = ket % 2, bra % 2
                if 2 * (m + q) - s - rank == s_bra:  # The sum rule, for the bra's highest member.
                    weight = clebsch_gordan(s, 2 * m - s, rank, 2 * q - rank, s_bra)
                    reduced[o, bra, ket] += weight * states[bra][-1] @ matrices[q] @ state
    return reduced.round(15)
