"""All the speed measurements of the manual, in one run.

Usage: python -m benchmarks [ratios] [threads] [growth] [fine] [loops] [start-up] [sweeps]
"""

import sys

from threadpoolctl import threadpool_info

from benchmarks import fine, growth, loops, ratios, start_up, sweeps, threads
from benchmarks.cases import spec_of, whole_run
from wignerci.runtime.machine import default_threads, usable_memory
from wignerci.runtime.resources import Resources

PARTS = {
    "ratios": ratios.report,
    "threads": threads.report,
    "growth": growth.report,
    "fine": fine.report,
    "loops": loops.report,
    "start-up": lambda _: start_up.report(),
    "sweeps": lambda _: sweeps.report(),
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        raise SystemExit(f"There is no part {unknown.pop()!r}. The parts are {', '.join(PARTS)}.")
    with Resources(default_threads(), usable_memory(None)) as resources:
        # An old OpenBLAS may not know the processor, and that would flatter the ratios.
        kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
        print(f"{resources.threads} threads; OpenBLAS kernels: {', '.join(sorted(kernels))}")
        if len(kernels) > 1:
            print("They differ between libraries. For a fair race, set OPENBLAS_CORETYPE.")
        # So that no single measurement includes compiling.
        whole_run(spec_of("wire-4"), resources)
        whole_run(spec_of("dot-6-contracted", solver__orbitals=12), resources)
        for name in names or PARTS:
            print(f"\n## {name}\n")
            PARTS[name](resources)


main(sys.argv[1:])
