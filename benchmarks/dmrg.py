"""DMRG beside block2, and on long wires. Everything runs on one thread.

Usage: python -m benchmarks.dmrg [long] [block2] [growth]
"""

import sys
import warnings
from typing import Any

import wignerci
from benchmarks.cases import problem_of
from benchmarks.command import print_header, print_row
from benchmarks.timing import duration, peak_bytes, seconds
from wignerci.runtime.machine import GIB
from wignerci.spec.reading import validate_spec

# N: nodes, half-width, ω, tolerance. The traps keep the paper's density of six electrons.
WIRES = {
    6: (50, 5.0, 0.5, 1e-5),
    10: (80, 7.0, 0.25, 1e-4),
    20: (200, 14.0, 0.08, 2e-3),
    50: (400, 32.0, 0.017, 5e-2),
}
_MOST_PASSES = 30


def tables_of(electrons: int, **solver: object) -> dict[str, Any]:
    nodes, half_width, omega, tolerance = WIRES[electrons]
    return {
        "system": {"dimension": 1, "electrons": electrons, "alpha": 1.0, "spin": 0},
        "mesh": {"half_width": half_width, "nodes": nodes},
        "potential": {"omega": omega},
        "solver": {"method": "dmrg", "tolerance": tolerance, "max_memory": 4} | solver,
    }


def timed(tables: dict[str, Any]) -> tuple[float, wignerci.Result]:
    results = []
    return seconds(lambda: results.append(wignerci.run(tables, threads=1))), results[0]


def against_block2() -> None:
    """A true error is within the tolerance before a run can know that, so both times are given."""
    from benchmarks.block2_peer import TUNED, passes

    names = ("N", "tolerance", "program", "is within it", "knows that and ends", "energy")
    print_header(*names)
    for electrons, settings in TUNED.items():
        tables, tolerance = tables_of(electrons), WIRES[electrons][3]
        exact = timed(tables_of(electrons, tolerance=tolerance / 10))[1].energy
        whole, result = min((timed(tables) for _ in range(2)), key=lambda each: each[0])
        ours = list(zip(result.history["seconds"], result.history["energy"], strict=True))
        theirs: list[tuple[float, float]] = []
        for found in passes(problem_of(validate_spec(tables)), settings, 1, _MOST_PASSES):
            theirs.append(found)
            # Its usual test: a sweep there and back gains less than the tolerance.
            if len(theirs) > len(settings.bonds) and theirs[-3][1] - found[1] < tolerance:
                break
        for name, steps, end in (("`dmrg`", ours, whole), ("block2", theirs, theirs[-1][0])):
            within = [duration(time) for time, energy in steps if energy - exact < tolerance]
            cells = (*within, "never")[0], duration(end), f"{steps[-1][1]:.6f}"
            print_row(electrons, f"{tolerance:g}", name, *cells)


def growth() -> None:
    print_header("nodes", "time", "memory")
    for nodes in (50, 500):
        tables = tables_of(6, bond_dimension=30, max_steps=3)
        tables["mesh"]["nodes"] = nodes
        memory = peak_bytes(lambda tables=tables: timed(tables))
        print_row(nodes, duration(timed(tables)[0]), f"{memory / GIB:.3f} GiB")


def long_wires() -> None:
    print_header("N", "nodes", "energy", "estimate", "sweeps", "bond dimension", "time", "GiB")
    for electrons in (20, 50):
        whole, result = timed(tables_of(electrons))
        summary = result.summary
        energy = f"{result.energy:.4f}" + " (not converged)" * (not result.converged)
        work = summary["steps"], summary["bond_dimension"], duration(whole)
        cells = energy, f"{result.error_estimate:.1e}", *work, f"{summary['peak_memory_gib']:.1f}"
        print_row(electrons, WIRES[electrons][0], *cells)


# The peak of memory is that of the process, so block2 must come later.
PARTS = {"long": long_wires, "block2": against_block2, "growth": growth}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timed(tables_of(6, tolerance=1.0))  # So that no measurement includes compiling.
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}\n")
        PARTS[part]()
