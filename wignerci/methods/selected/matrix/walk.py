"""The kernel that finds a row's matrix elements.

A configuration has 3^(dN) neighbours, and most are not in the set. Instead of listing them, each
row walks the set's prefix tree, giving one electron a node at each level.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from wignerci.methods.selected.matrix.elements import PairTables, added_energy
from wignerci.methods.selected.space.configurations import PLACE_BITS, PLACE_MASK
from wignerci.methods.selected.space.tree import Tree
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel


class Block(NamedTuple):
    """Successive rows in compressed-row form, with columns numbered within the block.

    A column is an unsorted tuple of nodes: the representative `owner`, mapped by `operation`, with
    its entries moved to `places`.
    """

    row_start: Array
    column: Array
    hamiltonian: Array
    overlap: Array
    owner: Array
    operation: Array
    places: Array

    @staticmethod
    def of_columns(owner: Array, operation: Array, places: Array, dtype: np.dtype) -> "Block":
        """One without rows, with the types for which the kernels are compiled."""
        none, columns = np.empty(0, dtype=np.uint32), (owner.astype(np.int32), operation, places)
        return Block(none, none, np.empty(0, dtype), np.empty(0), *columns)

    @property
    def rows(self) -> int:
        return len(self.row_start) - 1


class Scratch(NamedTuple):
    """One thread's work space. The columns of a leaf form a chain: `newest`, then `older`."""

    block: Block
    leaf: Array
    older: Array
    newest: Array
    wanted_by: Array
    pair_of: Array


def new_scratch(tables: PairTables, tree: Tree, electrons: int, capacity: int) -> Scratch:
    nodes = len(tables.neighbours)
    block = Block(
        row_start=np.zeros(capacity + 1, dtype=np.uint32),
        column=np.empty(capacity, dtype=np.uint32),
        hamiltonian=np.empty(capacity, dtype=tables.energy.dtype),
        overlap=np.empty(capacity),
        owner=np.empty(capacity, dtype=np.int32),
        operation=np.empty(capacity, dtype=np.int8),
        places=np.empty(capacity, dtype=np.int64),
    )
    return Scratch(
        block=block,
        leaf=np.empty(capacity, dtype=np.int32),
        older=np.empty((capacity, 2), dtype=np.int64),
        newest=np.full(len(tree.owner), -1, dtype=np.int32),
        wanted_by=np.zeros(nodes, dtype=np.int32),
        pair_of=np.empty((electrons, nodes), dtype=np.uint32),
    )


@inline
def _mark_neighbours(
    tables: PairTables, row: Array, scratch: Scratch, reach: Array, marked: int
) -> None:
    """Note which electrons of `row` overlap each node, and the range of nodes that each reaches."""
    slots = tables.neighbours.shape[1]
    for electron in range(len(row)):
        reach[electron, 0] = len(scratch.wanted_by)
        for slot in range(slots):
            node = tables.neighbours[row[electron], slot]
            if node >= 0:
                scratch.wanted_by[node] = (scratch.wanted_by[node] | 1 << electron) * marked
                scratch.pair_of[electron, node] = row[electron] * slots + slot
                reach[electron, 0] = min(reach[electron, 0], node)
                reach[electron, 1] = node


@inline
def _children_in_reach(tree: Tree, branch: int, reach: Array, free: int) -> tuple[int, int, int]:
    """The first child worth a visit, the end of the children, and the last node worth a visit.

    Nodes only rise along a path, so none may pass the reach of an electron that is still free.
    """
    lowest, highest = 2**31, 2**31
    while free:
        electron, free = np.uint64(trailing_zeros(free)), free & (free - 1)
        lowest, highest = min(lowest, reach[electron, 0]), min(highest, reach[electron, 1])
    first, end = tree.first_child[np.uint64(branch)], tree.first_child[np.uint64(branch + 1)]
    length = end - first
    while length > 1:
        half = length // 2
        first += half * (tree.node[np.uint64(first + half - 1)] < lowest)
        length -= half
    return first, end, highest


@inline
def _column_of(tree: Tree, leaf: int, matching: int, scratch: Scratch, columns: int) -> int:
    """The column of `leaf` under this `matching` of electrons. A new one is number `columns`."""
    column = np.int64(scratch.newest[np.uint64(leaf)])
    while column >= 0 and scratch.older[np.uint64(column), 0] != matching:
        column = scratch.older[np.uint64(column), 1]
    if column >= 0:
        return int(column)
    scratch.older[columns, 0], scratch.older[columns, 1] = matching, scratch.newest[leaf]
    scratch.newest[leaf], scratch.leaf[columns] = columns, leaf
    places = 0
    for k in range(len(scratch.pair_of)):
        level = tree.places[leaf] >> (PLACE_BITS * k) & PLACE_MASK
        places |= (matching >> (PLACE_BITS * level) & PLACE_MASK) << (PLACE_BITS * k)
    block = scratch.block
    block.owner[columns], block.operation[columns] = tree.owner[leaf], tree.operation[leaf]
    block.places[columns] = places
    return columns


class _Path(NamedTuple):
    """A walk that has placed all electrons but the one in `free`, the latest on `barred_node`."""

    free: int
    matching: int
    barred_node: int
    overlap: float
    energy: float


@inline
def _takers(scratch: Scratch, node: int, path: _Path, level: int) -> int:
    """The free electrons that overlap `node`. Two on one node make one tuple, not two."""
    latest = path.matching >> (PLACE_BITS * max(level - 1, 0)) & PLACE_MASK
    allowed = -2 << latest if node == path.barred_node else -1
    return scratch.wanted_by[np.uint64(node)] & path.free & allowed


@inline
def _add_leaves(
    tables: PairTables,
    tree: Tree,
    scratch: Scratch,
    path: _Path,
    lefts: Array,
    children: tuple[int, int, int],
    counts: tuple[int, int],
) -> tuple[int, int]:
    """Place the last electron on each of `children`. `counts` are the elements and columns."""
    (child, end, highest), (first, columns), block = children, counts, scratch.block
    level, electron, elements = len(lefts) - 1, trailing_zeros(path.free), np.uint64(first)
    # Which leaves overlap cannot be predicted, so they are listed without a branch.
    for branch in range(np.uint64(child), np.uint64(end)):
        if tree.node[branch] > highest:
            break
        block.column[elements] = branch
        elements += np.uint64(_takers(scratch, tree.node[branch], path, level) != 0)
    first_leaf = len(tree.node) - len(tree.owner)
    matching = path.matching | electron << (PLACE_BITS * level)
    for at in range(np.uint64(first), elements):
        leaf = block.column[at]
        pair = scratch.pair_of[np.uint64(electron), np.uint64(tree.node[leaf])]
        block.overlap[at] = overlap = path.overlap * tables.overlap[pair]
        block.hamiltonian[at] = overlap * (path.energy + added_energy(tables, pair, lefts, level))
        block.column[at] = column = _column_of(tree, leaf - first_leaf, matching, scratch, columns)
        columns += column == columns
    return int(np.int64(elements)), columns


@kernel
def walk(tables: PairTables, tree: Tree, rows: Array, scratch: Scratch) -> tuple[int, int]:
    """Fill `scratch.block` with whole rows while they fit. Returns the rows and columns made."""
    electrons, block = rows.shape[1], scratch.block
    room = len(block.column) - tables.neighbours.shape[1]
    reach = np.empty((electrons, 2), dtype=np.int64)
    # What the search has to come back to at each level, and the partial products above it.
    stack = np.empty((electrons, 7), dtype=np.int64)
    overlaps, energies = np.empty(electrons), np.empty(electrons, dtype=tables.energy.dtype)
    lefts = np.empty(electrons, dtype=np.uint32)
    overlaps[0], energies[0] = 1.0, 0.0
    elements = columns = done = 0
    while done < min(len(rows), room):
        _mark_neighbours(tables, rows[done], scratch, reach, 1)
        level, free, matching, barred_node, takers = 0, (1 << electrons) - 1, 0, -1, 0
        child, end, highest = _children_in_reach(tree, 0, reach, free)
        while level >= 0 and elements < room:
            path = _Path(free, matching, barred_node, overlaps[level], energies[level])
            if level == electrons - 1:
                elements, columns = _add_leaves(
                    tables, tree, scratch, path, lefts, (child, end, highest), (elements, columns)
                )
                child = end
            while takers == 0 and child < end and tree.node[np.uint64(child)] <= highest:
                takers = _takers(scratch, tree.node[np.uint64(child)], path, level)
                child += 1
            if takers == 0:
                level -= 1
                child, end, highest = stack[level, 0], stack[level, 1], stack[level, 2]
                free, matching = stack[level, 3], stack[level, 4]
                barred_node, takers = stack[level, 5], stack[level, 6]
                continue
            node, electron = tree.node[np.uint64(child - 1)], trailing_zeros(takers)
            pair = scratch.pair_of[np.uint64(electron), np.uint64(node)]
            stack[level, 0], stack[level, 1], stack[level, 2] = child, end, highest
            stack[level, 3], stack[level, 4] = free, matching
            stack[level, 5], stack[level, 6] = barred_node, takers & (takers - 1)
            overlaps[level + 1] = path.overlap * tables.overlap[pair]
            energies[level + 1] = path.energy + added_energy(tables, pair, lefts, level)
            lefts[level] = tables.left[pair]
            free, matching = free & ~(1 << electron), matching | electron << (PLACE_BITS * level)
            level, barred_node, takers = level + 1, node, 0
            child, end, highest = _children_in_reach(tree, child - 1, reach, free)
        _mark_neighbours(tables, rows[done], scratch, reach, 0)
        if level >= 0:
            break
        done += 1
        block.row_start[done] = elements
    for column in range(columns):
        scratch.newest[scratch.leaf[column]] = -1
    return done, columns
