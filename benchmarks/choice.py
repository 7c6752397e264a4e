"""`auto` beside every method that a user could have picked.

Usage: python -m benchmarks.choice
"""

import time
import warnings
from typing import Any

import wignerci
from benchmarks.command import compile_kernels, print_header, print_row
from wignerci.methods.table import automatic_methods

WIRE, DOT = "0.5*x^2", "0.2*r^2"
WELLS = {1: "0.05*(x^2 - 6)^2", 2: "0.02*(x^2 - 6)^2 + 0.4*y^2"}
# d, N, α, B, two wells, nodes along an axis (0 for the continuum), and the tolerance.
CASES = [
    (1, 1, 1, 0, False, 400, 1e-6),
    (1, 2, 10, 0, False, 150, 1e-5),
    (1, 2, 0.3, 0, True, 0, 1e-5),
    (1, 3, 0.03, 0, False, 50, 1e-5),
    (1, 3, 3, 0, False, 50, 1e-4),
    (1, 3, 0.1, 0, True, 0, 1e-4),
    (1, 4, 0.1, 0, False, 50, 1e-5),
    (1, 4, 1, 0, False, 50, 1e-3),
    (1, 4, 10, 0, False, 30, 1e-4),
    (1, 4, 0.3, 0, True, 50, 1e-4),
    (1, 5, 0.1, 0, False, 50, 1e-3),
    (1, 6, 0.03, 0, False, 40, 1e-3),
    (1, 6, 0.03, 0, False, 0, 1e-3),
    (2, 1, 0.3, 1, True, 80, 1e-5),
    (2, 1, 1, 2, False, 0, 1e-4),
    (2, 2, 0.03, 0, False, 30, 1e-4),
    (2, 2, 3, 0, False, 30, 1e-4),
    (2, 2, 0.3, 1.5, False, 24, 1e-4),
    (2, 2, 0.3, 0, True, 50, 1e-4),
    (2, 2, 1, 0, False, 0, 1e-3),
    (2, 3, 0.1, 0, False, 30, 1e-3),
    (2, 3, 1.6, 0, False, 30, 5e-3),
    (2, 3, 0.3, 1, True, 0, 1e-2),
    (2, 4, 0.1, 0, False, 30, 1e-2),
    (2, 5, 0.1, 0, False, 30, 5e-2),
    (2, 6, 1, 0, False, 20, 0.2),
]


def tables_of(
    d: int, n: int, alpha: float, field: float, wells: bool, nodes: int, tolerance: float
) -> dict[str, Any]:
    return {
        "system": {"dimension": d, "electrons": n, "alpha": alpha},
        "mesh": {"half_width": 5, "nodes": nodes} if nodes else {},
        "potential": {"formula": WELLS[d] if wells else (WIRE, DOT)[d - 1]},
        "field": {"magnetic": field},
        "solver": {"tolerance": tolerance, "max_memory": 4},
    }


def timed(tables: dict[str, Any], method: str, limit: float) -> tuple[float, str]:
    """The seconds from the spec to the result, or infinity if it was not reached in `limit`."""
    started = time.perf_counter()
    try:
        result = wignerci.run(tables, overrides={"solver.method": method, "solver.max_time": limit})
    except wignerci.InputError:
        return float("inf"), method
    seconds = time.perf_counter() - started
    return seconds if result.converged else float("inf"), result.summary["method"]


def main() -> None:
    compile_kernels()
    warnings.simplefilter("ignore")
    print_header("d", "N", "α", "B", "wells", "nodes", "tolerance", "`auto`", "best other", "ratio")
    for case in CASES:
        tables = tables_of(*case)
        seconds, chosen = timed(tables, "auto", 300)
        if seconds < 5:  # The first run may have loaded or compiled kernels.
            seconds = min(seconds, timed(tables, "auto", 300)[0])
        # Its own choice takes as long by hand. Another method matters only if it is quicker.
        others = [
            method.name
            for method in automatic_methods()
            if method.name != chosen and not method.is_stochastic
        ]
        best, name = min(timed(tables, other, min(seconds, 300)) for other in others)
        beside = f"`{name}` {best:.1f} s" if best < float("inf") else "slower"
        ratio = seconds / min(best, seconds)
        shown = (*case[:4], 1 + case[4], case[5] or "continuum", f"{case[6]:g}")
        print_row(*shown, f"`{chosen}` {seconds:.1f} s", beside, f"{ratio:.1f}")


if __name__ == "__main__":
    main()
