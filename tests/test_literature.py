import pytest

from benchmarks.literature import ROWS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_the_published_continuum_energy_is_reached(row):
    found = row.solve()
    assert row.agrees(found), found
