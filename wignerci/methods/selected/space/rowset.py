"""A growing set of integer rows, such as configurations or determinants."""

import numpy as np

from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import inline, kernel

# 2⁶⁴ over the golden ratio: multiplying by it spreads nearby numbers over the high bits.
HASH_FACTOR = 0x9E3779B97F4A7C15
_ABSENT = -1
_SMALLEST = 1024
_SEARCHES = 256


class RowSet:
    """A hash set that numbers its rows in the order in which they were first added."""

    def __init__(self, rows: Array) -> None:
        self._rows = np.empty((0, rows.shape[1]), dtype=np.int32)
        self._buckets = np.full(1, _ABSENT, dtype=np.int32)
        self._count = 0
        self.add(rows)

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Array:
        return self._rows[: self._count]

    @staticmethod
    def bytes_per_row(width: int) -> int:
        """At worst: just after doubling, with the old arrays not yet freed."""
        return 3 * (4 * width + 8)

    def find(self, rows: Array) -> Array:
        """The number of each row, or −1. Several threads may search at once."""
        return _find(self._rows, self._buckets, np.ascontiguousarray(rows, dtype=np.int32))

    def add(self, rows: Array) -> Array:
        """Add the rows that are new, and return the number of each row."""
        rows = np.ascontiguousarray(rows, dtype=np.int32)
        numbers = np.empty(len(rows), dtype=np.int32)
        done = 0
        while done < len(rows):
            if self._count == len(self._rows):
                self._double()
            added, self._count = _add(
                self._rows, self._buckets, self._count, rows[done:], numbers[done:]
            )
            done += added
        return numbers

    def _double(self) -> None:
        old = self.rows
        capacity = max(2 * len(old), _SMALLEST)
        self._rows = np.empty((capacity, old.shape[1]), dtype=np.int32)
        self._buckets = np.full(2 * capacity, _ABSENT, dtype=np.int32)
        _add(self._rows, self._buckets, 0, old, np.empty(len(old), dtype=np.int32))


@inline
def _home(buckets: Array, rows: Array, index: int) -> int:
    """The bucket at which the search for `rows[index]` starts."""
    mixed = np.uint64(0)
    for k in range(rows.shape[1]):
        mixed = (mixed + np.uint64(rows[index, k])) * np.uint64(HASH_FACTOR)
        mixed ^= mixed >> np.uint64(32)
    return int(np.int64(mixed >> np.uint64(1))) & (len(buckets) - 1)


@inline
def _bucket(stored: Array, buckets: Array, rows: Array, index: int, bucket: int) -> int:
    """From `bucket` on: where `rows[index]` is filed, or the empty bucket where it would go."""
    while buckets[bucket] != _ABSENT:
        k = 0
        while k < rows.shape[1] and stored[buckets[bucket], k] == rows[index, k]:
            k += 1
        if k == rows.shape[1]:
            break
        bucket = (bucket + 1) & (len(buckets) - 1)
    return bucket


@kernel
def _find(stored: Array, buckets: Array, rows: Array) -> Array:
    """A search misses the cache twice. Loops without branches let those waits overlap."""
    numbers, homes = np.empty(len(rows), dtype=np.int32), np.empty(_SEARCHES, dtype=np.int64)
    for first in range(0, len(rows), _SEARCHES):
        count = min(_SEARCHES, len(rows) - first)
        for k in range(count):
            homes[k] = _home(buckets, rows, first + k)
        for k in range(count):
            numbers[first + k] = buckets[homes[k]]
        for k in range(count if len(stored) else 0):
            numbers[first + k] = stored[max(numbers[first + k], 0), 0]
        for k in range(count):
            numbers[first + k] = buckets[_bucket(stored, buckets, rows, first + k, homes[k])]
    return numbers


@kernel
def _add(stored: Array, buckets: Array, count: int, rows: Array, numbers: Array) -> tuple[int, int]:
    """Add rows until `stored` is full. Returns how many were handled, and the new count."""
    for index in range(len(rows)):
        bucket = _bucket(stored, buckets, rows, index, _home(buckets, rows, index))
        if buckets[bucket] == _ABSENT:
            if count == len(stored):
                return index, count
            for k in range(rows.shape[1]):
                stored[count, k] = rows[index, k]
            buckets[bucket] = count
            count += 1
        numbers[index] = buckets[bucket]
    return len(rows), count
