"""Diffusion Monte Carlo at Ω = 1, from the spec to the result, beside PySCF's unit and NetKet.

Usage: python -m benchmarks.monte_carlo [sizes] [threads] [netket] [nodes]
"""

import sys
import warnings
from typing import Any
from unittest.mock import patch

import wignerci
from benchmarks.cases import DenseSpace, problem_of, spec_of
from benchmarks.command import print_header, print_row
from benchmarks.timing import duration, seconds
from wignerci.methods.monte_carlo.trial.kinds import SEVERAL, Guesses
from wignerci.runtime.resources import Resources

# N, and the standard deviation to reach. An error estimate is over twice that.
ERRORS = {6: 1e-3, 20: 5e-3, 56: 5e-2}


def timed(
    electrons: int, error: float, threads: int = 2, **system: float
) -> tuple[float, dict[str, Any]]:
    """Every spin and every kind of nodes competes."""
    tables = {
        "system": {"dimension": 2, "electrons": electrons} | system,
        "potential": {"omega": 0.5},
        "solver": {"method": "dmc", "tolerance": 2 * error},
    }
    results = []
    time = seconds(lambda: results.append(wignerci.run(tables, threads=threads)))
    assert results[0].converged
    return time, results[0].summary


def sizes() -> None:
    from benchmarks.reference import pyscf_product_seconds

    found = {electrons: timed(electrons, error) for electrons, error in ERRORS.items()}
    with Resources.within(2) as resources:
        unit = pyscf_product_seconds(
            DenseSpace(problem_of(spec_of("dot-6-contracted")), 28, resources), 2
        )
    print_header(
        "N", "energy", "`statistical_error`", "time", f"PySCF products of {duration(unit)}", "GiB"
    )
    for electrons, (time, summary) in found.items():
        cells = f"{summary['energy']:.4f}", f"{summary['statistical_error']:.1e}", duration(time)
        print_row(electrons, *cells, f"{time / unit:.1f}", f"{summary['peak_memory_gib']:.1f}")


def threads() -> None:
    print_header("N", "one thread", "two threads", "ratio")
    for electrons in (6, 20):
        one, two = (timed(electrons, ERRORS[electrons], count)[0] for count in (1, 2))
        print_row(electrons, duration(one), duration(two), f"{one / two:.2f}")


def netket() -> None:
    from benchmarks.netket_peer import solve

    time, summary = timed(6, ERRORS[6])
    print_header("program", "energy", "standard deviation", "time")
    ours = summary["energy"], summary["statistical_error"], time
    for name, (energy, error, time) in (("`dmc`", ours), ("NetKet, variational", solve(ours[1]))):
        print_row(name, f"{energy:.4f}", f"{error:.1e}", duration(time))


def nodes() -> None:
    """Twelve electrons in several determinants alone, since a run takes whichever ends first."""
    every = Guesses.of_spin
    with patch.object(Guesses, "of_spin", lambda *both: {SEVERAL: every(*both)[SEVERAL]}):
        time, summary = timed(12, 1.25e-3, spin=0)
    print_header("energy", "`statistical_error`", "`error_estimate`", "determinants", "time")
    errors = (f"{summary[name]:.1e}" for name in ("statistical_error", "error_estimate"))
    print_row(f"{summary['energy']:.4f}", *errors, summary["determinants"], duration(time))


PARTS = {"sizes": sizes, "threads": threads, "netket": netket, "nodes": nodes}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    timed(2, 1.0)  # So that no measurement includes compiling.
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}\n")
        PARTS[part]()
