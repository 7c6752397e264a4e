"""The three CI methods side by side on the paper's meshes, as a table for the manual.

Usage: python -m benchmarks.methods
"""

from typing import Any

from benchmarks.command import compile_kernels, print_header, print_row, run

METHODS = ("selected", "fci", "contracted")
LIMITS = {"solver__tolerance": 1e-3, "solver__max_time": 20, "solver__max_memory": 4}
# Dimension, electrons and α.
CASES = [(1, 4, 0.1), (1, 4, 10), (1, 5, 0.1), (2, 2, 1), (2, 3, 0.1), (2, 3, 1.6), (2, 4, 0.1)]


def cell(summary: dict[str, Any] | None) -> str:
    if summary is None:
        return "too large"
    outcome = f"**{summary['wall_seconds']:.0f} s**" if summary["converged"] else "not converged"
    return f"{outcome}: {summary['energy']:.5f} ({summary['error_estimate']:.0e})"


def main() -> None:
    compile_kernels()
    print_header("d", "N", "α", *(f"`{method}`" for method in METHODS))
    for dimension, electrons, alpha in CASES:
        example = "wire-4" if dimension == 1 else "dot-3"
        keys = {"system__electrons": electrons, "system__alpha": alpha, **LIMITS}
        cells = (cell(run(example, solver__method=method, **keys)) for method in METHODS)
        print_row(dimension, electrons, alpha, *cells)


if __name__ == "__main__":
    main()
