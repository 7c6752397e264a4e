import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_and_plots_outside_the_checkout(tmp_path, source):
    def call(*line):
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        subprocess.run(line, check=True, cwd=tmp_path, env=clean)

    target = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", CHECKOUT)
        (target,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    call("env/bin/pip", "install", "--quiet", target)
    call("env/bin/wignerci", "init")
    call("env/bin/wignerci", "run", "wire-4.toml")
    call("env/bin/wignerci", "plot", "wire-4.h5")
    assert (tmp_path / "wire-4-density.png").read_bytes().startswith(b"\x89PNG")
