"""Time to accuracy and peak memory of the specs in configs/, as a table for the manual.

Usage: python -m benchmarks.accuracy [EXAMPLE ...]
"""

import sys

from benchmarks.command import compile_kernels, print_header, print_row, run, spin_cell

# Exact energies on these meshes, from an independent implementation. The last is good to 10⁻⁵.
EXACT = {
    "wire-4": 8.226945337,
    "wire-4-printed": 8.226945337,
    "wire-4-crossover": 11.653546054,
    "wire-4-liquid": 20.265219863,
    "dot-3": 2.93227,
}
# The cases that selection finds hard. docs/paper.md has the rest.
_HARDEST = ["dot-3", "wire-6", "dot-4", "dot-5", "dot-6"]


def main(names: list[str]) -> None:
    compile_kernels()
    print_header(
        "spec", "stopped by", "energy", "S", "estimate", "true error", "determinants", "s", "GiB"
    )
    for name in names:
        if (summary := run(name)) is None:
            print_row(f"`{name}`", "too large for this machine")
            continue
        print_row(
            f"`{name}`",
            summary["stop_reason"],
            f"{summary['energy']:.6f}",
            spin_cell(summary["spin"], summary["spin_resolved"]),
            f"{summary['error_estimate']:.1e}",
            f"{summary['energy'] - EXACT[name]:.1e}" if name in EXACT else "",
            f"{summary['determinants']:,}",
            f"{summary['wall_seconds']:.1f}",
            f"{summary['peak_memory_gib']:.2f}",
        )


if __name__ == "__main__":
    main(sys.argv[1:] or _HARDEST)
