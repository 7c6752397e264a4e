"""The spatial elements of H and S between some rows and a whole set.

The elements depend on neither spin nor symmetry class, so one matrix serves every sector.
"""

import threading
from collections.abc import Iterator

import numpy as np

from wignerci.methods.selected.matrix.elements import PairTables
from wignerci.methods.selected.matrix.walk import Block, new_scratch, walk
from wignerci.methods.selected.space.configurations import Configurations
from wignerci.methods.selected.space.rowset import HASH_FACTOR
from wignerci.methods.selected.space.tree import build_tree
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources, slices

# Blocks this large share most of their columns between rows, and still keep them in the cache.
_BLOCK_ELEMENTS = 2**19
# Below this many elements, handing work to another thread costs more than it saves.
_SMALLEST_BLOCK = 2**16
# Sizes are judged from this many short runs of rows, which is good to a few percent.
_SAMPLE_RUNS, _SAMPLE_RUN_LENGTH = 64, 4


class Couplings:
    """Computes blocks of elements between any rows and the set `configurations`."""

    def __init__(self, tables: PairTables, configurations: Configurations) -> None:
        self.tables = tables
        self.configurations = configurations
        self._tree = build_tree(configurations)
        self._local = threading.local()

    def blocks(self, rows: Array, part: slice) -> Iterator[tuple[slice, Block]]:
        """Blocks that cover `rows[part]`. Each is overwritten by the next on the same thread."""
        sizes = (self.tables, self._tree, self.configurations.electrons)
        if not hasattr(self._local, "scratch"):
            self._local.scratch = new_scratch(*sizes, 2 * _BLOCK_ELEMENTS)
        start = part.start
        while start < part.stop:
            scratch = self._local.scratch
            done, columns = walk(self.tables, self._tree, rows[start : part.stop], scratch)
            if done == 0:
                self._local.scratch = new_scratch(*sizes, 2 * len(scratch.leaf))
                continue
            elements = scratch.block.row_start[done]
            lengths = (done + 1, *[elements] * 3, *[columns] * 3)
            parts = (array[:n] for array, n in zip(scratch.block, lengths, strict=True))
            yield slice(start, start + done), _grouped(Block(*parts))
            start += done

    def estimate_elements(self, rows: Array) -> int:
        runs = np.linspace(0, len(rows) - _SAMPLE_RUN_LENGTH, _SAMPLE_RUNS).astype(int)
        chosen = np.unique(np.clip(runs[:, None] + np.arange(_SAMPLE_RUN_LENGTH), 0, len(rows) - 1))
        found = sum(len(b.column) for _, b in self.blocks(rows[chosen], slice(0, len(chosen))))
        return found * len(rows) // len(chosen)

    def parts(self, rows: Array) -> list[slice]:
        """Ranges of `rows` that each make about one block."""
        elements = max(self.estimate_elements(rows), len(rows))
        size = np.clip(elements // 4 + 1, _SMALLEST_BLOCK, _BLOCK_ELEMENTS)
        return slices(len(rows), -int(-len(rows) * size // elements))

    def matrix(self, resources: Resources) -> list[tuple[slice, Block]]:
        """All the elements within the set."""
        rows = self.configurations.rows

        def keep(part: slice) -> list[tuple[slice, Block]]:
            return [(at, Block(*map(np.copy, block))) for at, block in self.blocks(rows, part)]

        return [block for found in resources.map(keep, self.parts(rows)) for block in found]


def _grouped(block: Block) -> Block:
    """Renumber the columns so that those with the same operation and places follow each other.

    Sorting by a 16-bit hash takes linear time. A collision only makes a product a little slower.
    """
    keys = (block.places << 3 | block.operation).view(np.uint64) * np.uint64(HASH_FACTOR)
    order = np.argsort((keys >> 48).astype(np.uint16), kind="stable")
    _renumber(block.column, order)
    return block._replace(
        owner=block.owner[order], operation=block.operation[order], places=block.places[order]
    )


def scratch_bytes(leaves: int) -> int:
    """What one thread's work space comes to hold."""
    return 4 * leaves + 32 * _BLOCK_ELEMENTS


@kernel
def _renumber(column: Array, order: Array) -> None:
    number = np.empty(len(order), dtype=np.uint32)
    for k in range(len(order)):
        number[order[k]] = k
    for at in range(len(column)):
        column[at] = number[column[at]]
