import pytest

from tests import support


@pytest.fixture
def solve(tmp_path):
    """Runs a spec from scratch, and returns its result."""
    return lambda spec, **options: support.run(spec, tmp_path / "out.h5", restart=True, **options)
