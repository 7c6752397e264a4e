"""Matrix elements between products of finite-element functions.

For tuples i and j of nodes, with pairs pₖ = φ_iₖ φ_jₖ,

    ⟨i|j⟩ = Πₖ s(pₖ),    ⟨i|H|j⟩ = ⟨i|j⟩ · (Σₖ h(pₖ)/s(pₖ) + Σₖ<ₗ (pₖ|pₗ)/s(pₖ)s(pₗ)).

An element between determinants is the signed sum of these over the permutations of j. Only the few
in which every electron meets an overlapping function survive, and no overlap block is inverted.
"""

from typing import NamedTuple

import numpy as np

from wignerci.fem.integrals import Integrals
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline


class PairTables(NamedTuple):
    """Flattened pair arrays, except `neighbours`. `energy` is h/s; for the rest see `TwoBody`."""

    neighbours: Array
    overlap: Array
    energy: Array
    left: Array
    right: Array
    interaction: Array


def pair_tables(integrals: Integrals) -> PairTables:
    neighbours, two_body = integrals.mesh.neighbours, integrals.two_body
    energy = integrals.one_body / np.where(neighbours >= 0, integrals.overlap, 1.0)
    return PairTables(
        neighbours=neighbours,
        overlap=integrals.overlap.ravel(),
        energy=energy.ravel(),
        left=two_body.left.ravel().astype(np.uint32),
        right=two_body.right.ravel().astype(np.uint32),
        interaction=two_body.table,
    )


def product_energies(tables: PairTables, rows: Array) -> Array:
    """⟨i|H|i⟩ for each row: the diagonal of H without exchange. ⟨i|i⟩ is 1."""
    slots = tables.neighbours.shape[1]
    pairs = rows.T.astype(np.int64) * slots + slots // 2
    total = tables.energy[pairs].real.sum(axis=0)
    left, right = tables.left[pairs], tables.right[pairs]
    for first, second in zip(*np.triu_indices(len(pairs), 1), strict=True):
        total += tables.interaction[left[first] + right[second]]
    return total


@inline
def added_energy(tables: PairTables, pair: int, earlier: Array, count: int) -> float:
    """What one more pair adds to the bracket above. `earlier` has `left` of those before."""
    energy, right = tables.energy[pair], tables.right[pair]
    for k in range(count):
        energy += tables.interaction[earlier[k] + right]
    return energy
