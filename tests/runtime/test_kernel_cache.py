import numba
import numpy as np
import pytest

from wignerci.runtime import kernel_cache
from wignerci.runtime.compilation import kernel


def doubled(x):
    return 2 * x


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Calls a fresh copy of a kernel, as a new process would, and says whether it compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(x):
        fresh = kernel(doubled)
        assert fresh(x) == 2 * x
        return not fresh.stats.cache_hits

    return call


def test_each_signature_is_compiled_once(compiles):
    assert [compiles(x) for x in (1.5, 1j, 2.5, 2j)] == [True, True, False, False]


def test_a_damaged_or_mixed_up_file_is_compiled_anew(compiles, tmp_path):
    assert compiles(1.5) and compiles(1j)
    first, second = tmp_path.rglob("*.nbc")
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:500])
    assert [compiles(x) for x in (1.5, 1j, 1.5)] == [True, True, False]


def test_a_change_in_any_kernels_source_is_noticed(compiles, monkeypatch):
    assert compiles(1.5)
    monkeypatch.setattr(kernel_cache, "_sources", lambda: b"other\n")
    assert compiles(1.5)


def test_a_cache_that_cannot_be_written_costs_only_time(compiles, tmp_path):
    assert compiles(np.float32(1))
    (saved,) = tmp_path.rglob("*.nbc")
    saved.unlink()
    saved.mkdir()
    assert compiles(np.float32(1))
    assert list(saved.parent.iterdir()) == [saved]
