"""The wells of a potential as the mesh sees them: a watershed over its nodes."""

from collections.abc import Callable

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from wignerci.fem.mesh import Mesh
from wignerci.runtime.arrays import Array

# A rise of less than this share of the potential's range is rounding or noise.
_NO_BARRIER = 1e-6


def well_bottoms(mesh: Mesh, heights: Array, least_barrier: Callable[[int], float]) -> Array:
    """For each node, the lowest node of its well.

    A hollow with its bottom at node i is part of the next deeper one, unless the pass between them
    rises more than `least_barrier(i)` above that bottom.
    """
    nodes, rank = np.arange(mesh.size), np.argsort(np.argsort(heights, kind="stable"))
    around = np.column_stack([nodes, np.where(mesh.moves >= 0, mesh.moves, nodes[:, None])])
    bottoms = around[nodes, rank[around].argmin(axis=1)]
    while (bottoms != (further := bottoms[bottoms])).any():
        bottoms = further

    here, slot = np.nonzero(bottoms[around] > bottoms[:, None])
    there = around[here, slot]
    passes = np.maximum(heights[here], heights[there])
    lowest = {bottom: bottom for bottom in np.unique(bottoms).tolist()}
    joined, apart = DisjointSet(lowest), set()
    noise = _NO_BARRIER * (np.median(heights) - heights.min())
    for k in np.argsort(passes, kind="stable"):
        ends = (lowest[joined[int(bottoms[node])]] for node in (here[k], there[k]))
        deep, shallow = sorted(ends, key=rank.__getitem__)
        if deep == shallow or shallow in apart:
            continue
        barrier = passes[k] - heights[shallow]
        if barrier > noise and barrier > least_barrier(shallow):
            apart.add(shallow)
        else:
            joined.merge(deep, shallow)
            lowest[joined[deep]] = deep
    hollows, which = np.unique(bottoms, return_inverse=True)
    return np.array([lowest[joined[hollow]] for hollow in hollows.tolist()])[which]
