import pytest
from typer.testing import CliRunner

from tests import support
from wignerci.cli.app import app


@pytest.fixture
def solve(tmp_path):
    """Runs a spec from scratch, and returns its result."""
    return lambda spec, **options: support.run(spec, tmp_path / "out.h5", restart=True, **options)


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, [str(argument) for argument in arguments])
