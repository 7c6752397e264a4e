"""A state on a set, with its symmetry unfolded, for operators that do not share that symmetry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from wignerci.fem.symmetry import PointGroup
from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.matrix.determinants import unfold
from wignerci.methods.selected.matrix.elements import PairTables
from wignerci.methods.selected.matrix.product import column_amplitudes, multiply_columns
from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.measure.spins import add_regional_spins
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import PLACE_BITS, Configurations, doubles
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Sector
from wignerci.methods.wavefunctions.determinant import DeterminantWavefunction
from wignerci.methods.wavefunctions.expansion import Expansion, holes
from wignerci.methods.wavefunctions.ordering import ORDERED_POINTS, ordered_spins, spin_products
from wignerci.methods.wavefunctions.wire_rule import on_elements
from wignerci.observables.mesh_state import MeshWavefunction
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources

# The density matrix, the overlap, and what diagonalising them takes.
_SQUARE_MATRICES = 6


def wavefunction_of(
    problem: SelectedProblem,
    configurations: Configurations,
    sector: Sector,
    amplitudes: Array,
    resources: Resources,
) -> MeshWavefunction:
    """The first partner of the state `amplitudes` (set, width, 1)."""
    rows, unfolded = unfold(configurations, sector, amplitudes)
    if problem.electrons > 1:
        return SetWavefunction(problem, Expansion(rows, sector.spins, unfolded), resources)
    orbital = np.zeros(problem.integrals.mesh.size, unfolded.dtype)
    orbital[rows[:, 0]] = unfolded[:, 0]
    return DeterminantWavefunction.of_one_electron(problem.integrals, orbital)


@dataclass(frozen=True)
class SetWavefunction:
    """A `MeshWavefunction`, whose `state` is made of the mesh's own functions."""

    problem: SelectedProblem
    state: Expansion
    resources: Resources

    def density_matrix(self) -> tuple[sparse.sparray, Array]:
        """With Ψ = Σₐ χₐ·φₐ(r_N), it is the matrix of overlaps of the states χₐ of the others."""
        state, last, width = self.state, self.state.electrons - 1, self.state.spins.size
        nodes, node = np.unique(state.rows, return_inverse=True)
        needed = _SQUARE_MATRICES * state.amplitudes.itemsize * len(nodes) ** 2
        subject = f"The density matrix between {len(nodes):,} nodes"
        self.resources.require(needed, subject, 'Use method = "contracted", or fewer nodes.')

        # An entry is a string and the node that completes it. A shared node makes only one.
        strings, string = holes(state.rows)
        keys = string.astype(np.int64) * len(nodes) + node.reshape(string.shape)
        keys, first = np.unique(keys.T, return_index=True)
        moved = [state.amplitudes @ state.moving(k, last) for k in range(last + 1)]
        entries, (string, node) = np.concatenate(moved)[first], np.divmod(keys, len(nodes))
        starts = np.searchsorted(string, np.arange(len(strings) + 1))
        bras = entries.conj() / 2.0 ** doubles(strings.rows)[string, None]

        def by_node(amplitudes: Array, nodes_of: Array, ends: Array) -> sparse.csr_array:
            """(strings, nodes·width), from entries that come string by string."""
            columns = nodes_of[:, None] + len(nodes) * np.arange(width)
            shape = (len(ends) - 1, width * len(nodes))
            return sparse.csr_array((amplitudes.ravel(), columns.ravel(), ends * width), shape)

        matrix = np.zeros((len(nodes),) * 2, entries.dtype)
        for at, block in self._blocks(self.problem.tables, strings.rows, strings.rows):
            counts = np.diff(starts)[block.owner]
            ends = np.append(0, counts.cumsum())
            entry = np.repeat(starts[block.owner] - ends[:-1], counts) + np.arange(ends[-1])
            places = np.repeat(block.places | last << PLACE_BITS * last, counts)
            kets = by_node(self._reordered(entries, entry, places), node[entry], ends)
            overlaps = (block.overlap, block.column, block.row_start)
            kets = sparse.csr_array(overlaps, shape=(block.rows, len(counts))) @ kets
            own = slice(starts[at.start], starts[at.stop])
            bra = by_node(bras[own], node[own], starts[at.start : at.stop + 1] - own.start)
            found = (kets.reshape(-1, len(nodes)).T @ bra.reshape(-1, len(nodes))).tocoo()
            matrix[found.coords] += found.data
        return sparse.eye_array(self.problem.integrals.mesh.size).tocsc()[:, nodes], matrix

    def elements(self, bras: Sequence[Self], operators: Array) -> Array:
        """Each operator takes the place of h in a Hamiltonian without interaction."""
        tables, rows = self.problem.tables, RowSet(self.state.rows)
        numbers = [rows.add(bra.state.rows) for bra in bras]
        found = []
        for ratios in self._per_overlap(operators):
            energy, nothing = ratios.astype(tables.energy.dtype), 0 * tables.left
            own = tables._replace(
                energy=energy, left=nothing, right=nothing, interaction=np.zeros(1)
            )
            ket = np.zeros((len(rows), self.state.spins.size), self.state.amplitudes.dtype)
            for at, block in self._blocks(own, rows.rows, self.state.rows):
                ket[at] = multiply_columns(block, self._columns(block))[0]
            ket /= 2.0 ** doubles(rows.rows)[:, None]
            pairs = zip(bras, numbers, strict=True)
            found.append([np.vdot(bra.state.amplitudes, ket[number]) for bra, number in pairs])
        return np.array(found).T

    def regional_spins(self, regions: Array) -> Array:
        state, tables = self.state, self.problem.tables
        products, shares = spin_products(state.spins), self._per_overlap(regions).T.copy()
        bras = state.amplitudes.conj() / 2.0 ** doubles(state.rows)[:, None]
        total = np.zeros((len(regions),) * 2)
        for at, block in self._blocks(tables, state.rows, state.rows):
            own, kets = np.tensordot(bras[at], products, (1, 2)), self._columns(block)
            add_regional_spins(
                block, state.rows, at.start, tables.neighbours, shares, own, kets, total
            )
        return (total + total.T) / 2

    def ordered_spins(self) -> Array:
        state, (axis,) = self.state, self.problem.integrals.mesh.axes
        points = axis.order * (ORDERED_POINTS / len(state.rows)) ** (1 / state.electrons)
        rule = on_elements(axis, sparse.eye_array(axis.nodes), points)
        return ordered_spins(state, rule, self.resources)

    def mirrored(self, images: Array) -> Self:
        mirror = PointGroup(np.eye(2)[None, ::-1], images[None])
        rows, places = Configurations(self.state.rows, mirror).images()
        amplitudes = self._reordered(self.state.amplitudes, np.arange(len(rows)), places[:, 0])
        return replace(self, state=replace(self.state, rows=rows[:, 0], amplitudes=amplitudes))

    def _blocks(
        self, tables: PairTables, rows: Array, columns: Array
    ) -> Iterator[tuple[slice, Block]]:
        alone = self.problem.integrals.group.subgroup(slice(1))
        couplings = Couplings(tables, Configurations(columns, alone))
        return couplings.blocks(rows, slice(0, len(rows)))

    def _columns(self, block: Block) -> Array:
        return self._reordered(self.state.amplitudes, block.owner, block.places)

    def _reordered(self, amplitudes: Array, owner: Array, places: Array) -> Array:
        """`amplitudes[owner]`, with the entries of each tuple moved to its packed `places`."""
        block = Block.of_columns(owner, np.zeros(len(owner), np.int8), places, amplitudes.dtype)
        sector = Sector(np.nan, self.state.spins, np.ones((1, 1, 1)))
        return column_amplitudes(block, sector, np.ascontiguousarray(amplitudes)[:, :, None])

    def _per_overlap(self, operators: Array) -> Array:
        """(operators, pairs). A block's elements already hold the overlap of every pair."""
        integrals = self.problem.integrals
        overlap = np.where(integrals.mesh.neighbours >= 0, integrals.overlap, 1.0)
        return (operators / overlap).reshape(len(operators), -1)
