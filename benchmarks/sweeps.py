"""What a second worker gains, and what a point costs beside its own work."""

import subprocess
import tempfile
from functools import partial

from benchmarks.command import COMMAND, override_flags, print_header, print_row
from benchmarks.timing import duration, seconds, side_by_side
from wignerci.spec.examples import examples

_TARGET, _EQUAL_POINTS, _TINY_POINTS = 1.7, 8, 200
_TINY = {"system__electrons": 1, "mesh__nodes": 20, "solver__method": "fci"}


def report() -> None:
    print_header("sweep", "workers", "time", "outcome")
    _sweep("wire-4", 2, 2)
    _sweep("wire-4", 2, 2, **_TINY)
    one, two = side_by_side(
        *(partial(_sweep, "wire-4-crossover", _EQUAL_POINTS, n) for n in (1, 2))
    )
    name, met = f"{_EQUAL_POINTS} equal points", "met" if one / two >= _TARGET else "**missed**"
    print_row(name, 1, duration(one), "")
    print_row(name, 2, duration(two), f"{one / two:.2f} times faster; ≥ {_TARGET} is {met}")
    (first,) = side_by_side(lambda: _sweep("wire-4", 2, 2, **_TINY))
    many = seconds(lambda: _sweep("wire-4", _TINY_POINTS, 2, **_TINY))
    each = 2 * (many - first) / (_TINY_POINTS - 2)
    print_row("2 tiny points", 2, duration(first), "start-up, and one point for each worker")
    outcome = f"a further point takes its worker {duration(each)}, or {each / first:.0%} of that"
    print_row(f"{_TINY_POINTS} tiny points", 2, duration(many), outcome)


def _sweep(example: str, points: int, workers: int, **keys: object) -> None:
    """The points differ only in their seed, and each worker has one thread."""
    overrides = override_flags(keys | {"sweep__solver__seed": list(range(points))})
    flags = [f"--workers={workers}", "--threads=1", *(f"--set={each}" for each in overrides)]
    with tempfile.TemporaryDirectory() as folder:
        line = [*COMMAND, "sweep", examples()[example], "-o", folder, *flags]
        subprocess.run(line, check=True, capture_output=True)
