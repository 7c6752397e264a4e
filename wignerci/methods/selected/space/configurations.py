"""Spatial configurations, and their orbits under the point group.

A configuration is a sorted row of N nodes, none more than twice. It stands for every determinant
on those nodes. Of each orbit only the *representative* is stored: its first member in dictionary
order.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wignerci.fem.symmetry import PointGroup
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel

# A permutation is packed into one integer, four bits for each electron.
PLACE_BITS = 4
PLACE_MASK = 2**PLACE_BITS - 1


def unpack_places(codes: Array, electrons: int) -> Array:
    return (codes[..., None] >> PLACE_BITS * np.arange(electrons)) & PLACE_MASK


def dictionary_order(rows: Array) -> Array:
    """The indices that sort `rows`. Columns are packed into few keys, which sorts much faster."""
    bits = max(int(rows.max(initial=0)).bit_length(), 1)
    keys = []
    for start in range(0, rows.shape[1], 63 // bits):
        key = np.zeros(len(rows), dtype=np.int64)
        for column in rows.T[start : start + 63 // bits]:
            key = (key << bits) | column
        keys.append(key)
    return np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])


def doubles(rows: Array) -> Array:
    """How many nodes hold two electrons. A node with three counts as N, beyond any limit."""
    overfull = (rows[:, 2:] == rows[:, :-2]).any(axis=1)
    return np.where(overfull, rows.shape[1], (rows[:, 1:] == rows[:, :-1]).sum(axis=1))


@dataclass(frozen=True)
class Configurations:
    """Representatives `rows` (count, N) of distinct orbits of `group`."""

    rows: Array
    group: PointGroup

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def electrons(self) -> int:
        return self.rows.shape[1]

    def images(self) -> tuple[Array, Array]:
        """Each row under each operation (count, order, N), and where its entries went (packed)."""
        return _all_images(self.rows, self.group.images)

    @cached_property
    def fixing(self) -> Array:
        """(count, order): how an operation that fixes a row permutes it (packed), else −1."""
        images, places = self.images()
        return np.where((images == self.rows[:, None]).all(axis=2), places, -1)

    @cached_property
    def orbit_sizes(self) -> Array:
        return self.group.order // (self.fixing >= 0).sum(axis=1)

    @cached_property
    def stabiliser_orders(self) -> Array:
        """How many combinations of an operation and a permutation leave each row as it is."""
        return 2.0 ** doubles(self.rows) * self.group.order / self.orbit_sizes

    def determinant_counts(self, sz: float) -> Array:
        """How many single determinants with this Sz each orbit holds."""
        downs = round(self.electrons / 2 - sz)
        arrangements = [
            math.comb(self.electrons - 2 * pairs, downs - pairs) if pairs <= downs else 0
            for pairs in range(self.electrons + 1)
        ]
        return np.array(arrangements)[doubles(self.rows)] * self.orbit_sizes


@inline
def sort_with_origins(values: Array, origins: Array) -> int:
    """Sort `values` in place and note where each came from. Returns the permutation's sign."""
    sign = 1
    for start in range(len(values)):
        value, k = values[start], start
        while k > 0 and values[k - 1] > value:
            values[k], origins[k] = values[k - 1], origins[k - 1]
            sign = -sign
            k -= 1
        values[k], origins[k] = value, start
    return sign


@kernel
def representatives(tuples: Array, node_images: Array) -> Array:
    """The representative of the orbit of each of `tuples` (count, N), which need not be sorted."""
    electrons = tuples.shape[1]
    best = np.empty(tuples.shape, dtype=np.int32)
    image, origins = np.empty(electrons, dtype=np.int32), np.empty(electrons, dtype=np.int32)
    for row in range(len(tuples)):
        for operation in range(len(node_images)):
            for k in range(electrons):
                image[k] = node_images[operation, tuples[row, k]]
            sort_with_origins(image, origins)
            k = 0
            while operation > 0 and k < electrons - 1 and image[k] == best[row, k]:
                k += 1
            if operation == 0 or image[k] < best[row, k]:
                for k in range(electrons):
                    best[row, k] = image[k]
    return best


@kernel
def _all_images(rows: Array, node_images: Array) -> tuple[Array, Array]:
    count, electrons = rows.shape
    images = np.empty((count, len(node_images), electrons), dtype=np.int32)
    places = np.empty((count, len(node_images)), dtype=np.int64)
    origins = np.empty(electrons, dtype=np.int32)
    for row in range(count):
        for operation in range(len(node_images)):
            for k in range(electrons):
                images[row, operation, k] = node_images[operation, rows[row, k]]
            sort_with_origins(images[row, operation], origins)
            code = 0
            for k in range(electrons):
                code |= k << (PLACE_BITS * origins[k])
            places[row, operation] = code
    return images, places
