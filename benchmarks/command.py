"""Runs of the installed command, each in its own process so that its peak memory is its own."""

import json
import subprocess
import sys
import tempfile
import time
from typing import Any

from wignerci.spec.description import format_spin
from wignerci.spec.examples import examples

COMMAND = [sys.executable, "-m", "wignerci"]


def override_flags(overrides: dict[str, object]) -> list[str]:
    return [f"{key.replace('__', '.')}={value}" for key, value in overrides.items()]


def run(example: str, command: str = "run", /, **overrides: object) -> dict[str, Any] | None:
    """The summary of a fresh run, or `None` if it is refused as too large.

    `table__key=value` overrides a key. The summary gains `wall_seconds`, which includes start-up.
    """
    flags = [f"--set={override}" for override in override_flags(overrides)]
    with tempfile.TemporaryDirectory() as folder:
        line = [*COMMAND, command, str(examples()[example]), "--json", *flags]
        started = time.perf_counter()
        process = subprocess.run(line, capture_output=True, text=True, cwd=folder)
        seconds = time.perf_counter() - started
    if process.returncode == 2 and "GiB" in process.stderr:
        return None
    if process.returncode not in (0, 3):
        raise SystemExit(process.stderr)
    return json.loads(process.stdout) | {"wall_seconds": seconds}


def compile_kernels() -> None:
    """Tiny runs that reach every kernel, so that no measurement includes compiling."""
    small = {"mesh__nodes": 6, "solver__max_steps": 2}
    for example in ("wire-4", "wire-4-printed"):
        run(example, solver__delta=3, **small)
    for electrons in range(2, 7):
        run("wire-4", solver__method="fci", system__electrons=electrons, **small)
    run("wire-4", solver__method="dmrg", **small)


def spin_cell(spin: float, resolved: bool) -> str:
    return format_spin(spin) + ("" if resolved else "?")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|---" * len(names) + "|")
