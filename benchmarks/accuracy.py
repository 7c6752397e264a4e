"""Time to accuracy and peak memory of the specs in configs/, as a table for the manual.

python -m benchmarks.accuracy [EXAMPLE ...]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from wignerci.spec.description import format_spin
from wignerci.spec.examples import examples

# Exact energies on these meshes, from an independent implementation. The last is good to 10⁻⁵.
EXACT = {
    "wire-4": 8.226945337,
    "wire-4-printed": 8.226945337,
    "wire-4-crossover": 11.653546054,
    "wire-4-liquid": 20.265219863,
    "dot-3": 2.93227,
}


def run(name: str, *flags: str) -> tuple[dict[str, Any], float]:
    """The summary of a fresh run in its own process, and its wall time, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "out.h5"
        line = [sys.executable, "-m", "wignerci", "run", examples()[name], "-o", output, "--json"]
        started = time.perf_counter()
        process = subprocess.run([*map(str, line), *flags], capture_output=True, text=True)
    if process.returncode not in (0, 3):
        raise SystemExit(process.stderr)
    return json.loads(process.stdout), time.perf_counter() - started


def main(names: list[str]) -> None:
    print("| spec | stopped by | energy | S | estimate | true error | determinants | s | GiB |")
    print("|---|---|---|---|---|---|---|---|---|")
    for name in names:
        run(name, "--set", "solver.max_steps=1")  # Compiles the kernels.
        summary, seconds = run(name)
        cells = [
            f"`{name}`",
            summary["stop_reason"],
            f"{summary['energy']:.6f}",
            format_spin(summary["spin"]) + ("" if summary["spin_resolved"] else "?"),
            f"{summary['error_estimate']:.1e}",
            f"{summary['energy'] - EXACT[name]:.1e}" if name in EXACT else "",
            f"{summary['determinants']:,}",
            f"{seconds:.1f}",
            f"{summary['peak_memory_gib']:.2f}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(examples()))
