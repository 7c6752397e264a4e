"""The time to a first result, with an empty numba cache and with a full one."""

import os
import tempfile
from unittest.mock import patch

from benchmarks.command import print_header, print_row, run


def report() -> None:
    print_header("command", "cold cache", "warm cache", "compiling")
    for name, method in (("wire-4", "selected"), ("wire-4", "contracted")):
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            cold, warm = (run(name, solver__method=method)["wall_seconds"] for _ in range(2))
        times = (f"{value:.1f} s" for value in (cold, warm, cold - warm))
        print_row(f"`wignerci run`, `{name}` by `{method}`", *times)
