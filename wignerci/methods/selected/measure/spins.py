"""The kernel that correlates the spins of regions."""

import numpy as np

from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.space.configurations import PLACE_BITS, PLACE_MASK
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel


@kernel
def add_regional_spins(
    block: Block,
    rows: Array,
    first: int,
    neighbours: Array,
    shares: Array,
    bras: Array,
    kets: Array,
    total: Array,
) -> None:
    """Add a block of a set without symmetry to `total`, whose symmetric part is ⟨Sᵢ·Sⱼ⟩.

    shares: (pairs, regions), the part of each pair's overlap that lies in each region.
    bras: (block's rows, N, N, width), χ†·(sₐ·s_b). kets: (columns, width).
    """
    electrons, slots, regions = rows.shape[1], neighbours.shape[1], len(total)
    pair_of = np.empty((electrons, len(neighbours)), dtype=np.uint32)
    pairs, others = np.empty(electrons, dtype=np.uint32), np.empty(regions)
    for row in range(len(bras)):
        for k in range(electrons):
            node = rows[first + row, k]
            for slot in range(slots):
                if neighbours[node, slot] >= 0:
                    pair_of[k, neighbours[node, slot]] = node * slots + slot
        for at in range(block.row_start[row], block.row_start[row + 1]):
            column = block.column[at]
            for k in range(electrons):
                place = block.places[column] >> (PLACE_BITS * k) & PLACE_MASK
                pairs[place] = pair_of[place, rows[block.owner[column], k]]
            for a in range(electrons):
                for j in range(regions):
                    others[j] = 0.0
                for b in range(a + 1):
                    weight = 0.0
                    for m in range(kets.shape[1]):
                        weight += (bras[row, a, b, m] * kets[column, m]).real
                    weight *= block.overlap[at]
                    for j in range(regions):
                        if b < a:
                            others[j] += 2 * weight * shares[pairs[b], j]
                        else:  # An electron is in one region at a time.
                            total[j, j] += weight * shares[pairs[a], j]
                for i in range(regions):
                    if shares[pairs[a], i] != 0:
                        for j in range(regions):
                            total[i, j] += shares[pairs[a], i] * others[j]
