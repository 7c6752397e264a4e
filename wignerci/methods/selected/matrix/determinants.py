"""Single determinants, as Algorithm 3.2 uses them.

A determinant is a sorted row of spin orbitals 2·node + spin, with spin 0 for up.
"""

from typing import NamedTuple

import numpy as np

from wignerci.fem.symmetry import PointGroup
from wignerci.manybody.layout import to_amplitudes, to_vectors
from wignerci.manybody.spin import arrangement_basis, total_spin_basis
from wignerci.methods.selected.matrix.elements import PairTables, added_energy
from wignerci.methods.selected.matrix.product import column_amplitudes
from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.space.configurations import (
    Configurations,
    dictionary_order,
    doubles,
    sort_with_origins,
)
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Layouts, Sector
from wignerci.methods.selected.space.tree import build_tree
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources


class Terms(NamedTuple):
    """Terms of ⟨source|H|target⟩ and ⟨source|target⟩. Terms with the same two ends add up."""

    source: Array
    target: Array
    hamiltonian: Array
    overlap: Array


def connected(tables: PairTables, determinants: Array) -> Terms:
    """Every term that couples one of `determinants` to any determinant."""
    count, electrons = determinants.shape
    most = count * tables.neighbours.shape[1] ** electrons
    terms = Terms(
        source=np.empty(most, dtype=np.int32),
        target=np.empty((most, electrons), dtype=np.int32),
        hamiltonian=np.empty(most, dtype=tables.energy.dtype),
        overlap=np.empty(most),
    )
    found = _list_terms(tables, determinants, terms)
    return Terms(*(array[:found] for array in terms))


def random_neighbours(
    tables: PairTables, determinants: Array, random: np.random.Generator
) -> Array:
    """One connected determinant for each row, less the draws that leave the mesh or collide."""
    slot = random.integers(tables.neighbours.shape[1], size=determinants.shape)
    moved = np.sort(2 * tables.neighbours[determinants // 2, slot] + determinants % 2, axis=1)
    return moved[(moved[:, 0] >= 0) & (moved[:, 1:] != moved[:, :-1]).all(axis=1)]


def unfold(
    configurations: Configurations, sector: Sector, amplitudes: Array
) -> tuple[Array, Array]:
    """Every member of each orbit, and its spin amplitudes in the state's first partner."""
    tree, group = build_tree(configurations), configurations.group
    leaves = Block.of_columns(tree.owner, tree.operation, tree.places, amplitudes.dtype)
    carried = column_amplitudes(leaves, sector, amplitudes).reshape(
        len(tree.owner), -1, sector.partners
    )
    nodes = configurations.images()[0][tree.owner, tree.operation]
    return nodes, carried[:, :, 0] * np.sqrt(sector.partners / group.order)


def expand(
    configurations: Configurations, sector: Sector, amplitudes: Array, sz: float
) -> tuple[Array, Array]:
    """All determinants of a set at this Sz, and their coefficients in the state's first partner."""
    nodes, unfolded = unfold(configurations, sector, amplitudes)
    spins = total_spin_basis(configurations.electrons, sector.spin, sz)
    coefficients = unfolded @ spins.functions.T
    determinants = (2 * nodes[:, None] + spins.arrangements).astype(np.int32)
    in_order = (determinants[..., 1:] > determinants[..., :-1]).all(axis=2)
    return determinants[in_order], coefficients[in_order]


def gather(
    determinants: Array, coefficients: Array, sz: float, group: PointGroup, resources: Resources
) -> tuple[Configurations, Sector, Array]:
    """The inverse of `expand`, assuming neither symmetry nor a total spin."""
    nodes = determinants // 2
    rows = RowSet(nodes[dictionary_order(nodes)])
    spins = arrangement_basis(determinants.shape[1], sz)
    amplitudes = np.zeros((len(rows), spins.size, 1), dtype=coefficients.dtype)
    amplitudes[rows.find(nodes), spins.index_of(determinants % 2), 0] = (
        coefficients * 2.0 ** doubles(nodes)
    )

    # A shared node has ↑↓ so far. Dropping what is not allowed turns that into half of ↑↓ − ↓↑.
    configurations = Configurations(rows.rows, group.subgroup(slice(1)))
    sector = Sector(np.nan, spins, np.ones((1, 1, 1)))
    layout = Layouts(configurations).of(sector)
    return configurations, sector, to_amplitudes(layout, to_vectors(layout, amplitudes), resources)


@kernel
def _list_terms(tables: PairTables, determinants: Array, terms: Terms) -> int:
    electrons, slots = determinants.shape[1], tables.neighbours.shape[1]
    slot, moved = np.empty(electrons, dtype=np.int64), np.empty(electrons, dtype=np.int32)
    origins, lefts = np.empty(electrons, dtype=np.int32), np.empty(electrons, dtype=np.uint32)
    overlaps, energies = np.empty(electrons), np.empty(electrons, dtype=tables.energy.dtype)
    overlaps[0], energies[0] = 1.0, 0.0
    found = 0
    for source in range(len(determinants)):
        k, slot[0] = 0, -1
        while k >= 0:
            slot[k] += 1
            if slot[k] == slots:
                k -= 1
                continue
            node, spin = determinants[source, k] >> 1, determinants[source, k] & 1
            moved[k] = 2 * tables.neighbours[node, slot[k]] + spin
            allowed = moved[k] >= 0
            for earlier in range(k):
                allowed &= moved[earlier] != moved[k]
            if not allowed:
                continue
            pair = node * slots + slot[k]
            overlap = overlaps[k] * tables.overlap[pair]
            energy = energies[k] + added_energy(tables, pair, lefts, k)
            if k < electrons - 1:
                lefts[k] = tables.left[pair]
                k += 1
                slot[k], overlaps[k], energies[k] = -1, overlap, energy
                continue
            for each in range(electrons):
                terms.target[found, each] = moved[each]
            overlap *= sort_with_origins(terms.target[found], origins)
            terms.source[found], terms.overlap[found] = source, overlap
            terms.hamiltonian[found] = overlap * energy
            found += 1
    return found
