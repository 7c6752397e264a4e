"""The commands that need the solvers: `run`, `converge` and `check`."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from wignerci import pipeline
from wignerci.cli.progress import Progress
from wignerci.cli.reports import print_lines, print_problem
from wignerci.continuum import refinement
from wignerci.continuum.refinement import Continuum
from wignerci.counting import count_determinants
from wignerci.errors import InputError, StopReason
from wignerci.results.record import Result
from wignerci.runtime.compilation import watch_compilation
from wignerci.runtime.machine import GIB, default_threads, usable_memory
from wignerci.runtime.resources import PROGRAM_BYTES, Resources
from wignerci.spec.models import Spec

_SIGNALS: dict[int, StopReason] = {
    signal.SIGINT: StopReason.INTERRUPTED,
    signal.SIGTERM: StopReason.TERMINATED,
}


def run(spec: Spec, spec_path: Path, output: Path, threads: int | None, restart: bool) -> Result:
    if output.exists() and output.samefile(spec_path):
        raise InputError("is the spec itself. Give another name with -o.", file=output)
    print_problem(spec, err=True)
    with (
        _resources(spec, threads) as resources,
        _stopping_on_signals(resources),
        Progress() as progress,
    ):
        return pipeline.run(spec, output, resources, progress, restart)


def converge(spec: Spec, folder: Path | None, threads: int | None) -> Continuum:
    print_problem(spec, err=True)
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot be a folder for results: {error.strerror}.", file=folder
        ) from error
    with (
        nullcontext(folder) if folder else TemporaryDirectory() as place,
        _resources(spec, threads) as resources,
        _stopping_on_signals(resources),
        Progress() as progress,
    ):

        def announce(refined: Spec) -> None:
            nodes = " × ".join(map(str, refined.per_axis(refined.mesh.nodes)))
            progress.begin(f"{nodes} nodes, by {refined.solver.method}")

        return refinement.converge(spec, Path(place), resources, progress, announce)


def check(spec: Spec) -> None:
    print_problem(spec)
    with (
        _resources(spec, None) as resources,
        Progress() as progress,
        watch_compilation(progress.compiling),
    ):
        calculation = pipeline.prepare(spec, resources, progress)
        outlook = calculation.solver.outlook()
        for caution in filter(None, [calculation.solver.doubts(), *calculation.cautions()]):
            progress.warn(caution)
    electrons, orbitals = spec.system.electrons, calculation.integrals.mesh.size
    whole = count_determinants(orbitals, electrons, spec.system.spin or electrons % 2 / 2)
    needed, allowed = (outlook.bytes + PROGRAM_BYTES) / GIB, resources.memory / GIB
    print_lines(
        [
            ("full CI", f"{whole:,} determinants in {orbitals:,} orbitals"),
            ("symmetry", f"{calculation.integrals.group.order} operations"),
            ("start", outlook.start),
            ("memory", f"{needed:.2f} GiB to start; the run may grow to {allowed:.2f} GiB"),
        ]
    )


def _resources(spec: Spec, threads: int | None) -> Resources:
    return Resources(
        threads or default_threads(),
        usable_memory(spec.solver.max_memory),
        spec.solver.max_time or math.inf,
    )


@contextmanager
def _stopping_on_signals(resources: Resources) -> Iterator[None]:
    """A signal ends the run at the next safe point, from where the last whole step is saved."""
    before = {
        number: signal.signal(number, lambda got, _: resources.request_stop(_SIGNALS[got]))
        for number in _SIGNALS
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
