import time

import pytest

from wignerci.runtime.errors import Stopped
from wignerci.runtime.machine import _cgroup_values
from wignerci.runtime.resources import Resources


def test_the_limits_of_a_cgroup_and_of_its_parents_are_found(tmp_path):
    (tmp_path / "job/step").mkdir(parents=True)
    (tmp_path / "listing").write_text("0::/job/step\n")
    (tmp_path / "job/step/memory.max").write_text("max\n")
    (tmp_path / "job/memory.max").write_text("1000\n")
    (tmp_path / "job/step/cpu.max").write_text("150000 100000\n")
    assert list(_cgroup_values("memory.max", tmp_path, tmp_path / "listing")) == [(1000,)]
    assert list(_cgroup_values("cpu.max", tmp_path, tmp_path / "listing")) == [(150000, 100000)]


def test_map_keeps_the_order_and_passes_on_failures():
    resources = Resources(3, 0)
    assert resources.map(abs, range(-99, 0)) == list(range(99, 0, -1))
    with pytest.raises(ZeroDivisionError):
        resources.map(lambda n: 1 / n, range(-50, 50))


def test_a_deadline_stops_the_work_unless_it_is_shielded():
    resources = Resources(2, 0)
    resources.deadline = time.monotonic() - 1
    with resources.shielded():
        assert resources.map(abs, [-1]) == [1]
    with pytest.raises(Stopped):
        resources.map(abs, [-1])
