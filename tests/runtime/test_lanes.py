import numba
import numpy as np
import pytest

from wignerci.runtime import lanes


@numba.njit
def add_multiple(factor, source, target, start, low, high):
    total = lanes.load(target, start, low, high) + factor * lanes.load(source, start, low, high)
    lanes.store(target, start, low, high, total)
    return lanes.lane_count(source)


@pytest.mark.parametrize(("unit", "factor", "count"), [(1, 3.0, 8), (1j, 3.0, 4), (1j, 2 - 1j, 4)])
@pytest.mark.parametrize(("start", "low", "high"), [(0, 0, 3), (2, 0, 50), (-2, 2, 4), (5, 1, -1)])
def test_lanes_touch_only_their_range(unit, factor, count, start, low, high):
    source, target = np.arange(12.0) + unit, np.arange(12.0) ** 2 * unit
    expected = target.copy()
    for k in range(low, min(high, count)):
        expected[start + k] += factor * source[start + k]
    assert add_multiple(factor, source, target, start, low, high) == count
    np.testing.assert_array_equal(target, expected)


def test_padding_keeps_the_rows_and_aligns_them():
    rows = np.arange(27.0).reshape(3, 9)
    padded = lanes.padded(rows)
    np.testing.assert_array_equal(padded, np.pad(rows, ((0, 0), (0, 7))))
    assert padded.ctypes.data % 64 == 0
