"""The command `sweep`."""

from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import typer

from wignerci.cli.exits import EXIT_CODES, FAILURE
from wignerci.cli.reports import decimals, print_problem, print_warnings
from wignerci.results.table import TABLE_NAME, Row
from wignerci.runtime.errors import StopReason
from wignerci.runtime.output import claim, make_folder
from wignerci.runtime.signals import stopping_on_signals
from wignerci.spec.description import format_spin
from wignerci.spec.sweep_table import Point, label_of
from wignerci.studies.sweeps import cluster
from wignerci.studies.sweeps.local import LocalWorkers
from wignerci.studies.sweeps.sweep import Sweep, check_points
from wignerci.studies.sweeps.workers import Workers

_MOST_WARNINGS = 5


def sweep(
    points: list[Point],
    folder: Path,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    restart: bool,
) -> int:
    """Returns the exit code."""
    check_points(points)
    make_folder(folder)
    requests: list[StopReason] = []
    with claim(folder / TABLE_NAME), ExitStack() as stack:
        job = Sweep(points, folder, restart)
        _say(f"The first of {len(points):,} points:")
        print_problem(points[0].spec, err=True)
        if job.tasks:
            place: Workers = (
                stack.enter_context(cluster.connect(scheduler, folder, threads))
                if scheduler
                else LocalWorkers.sharing(job.tasks, workers, threads)
            )
            _say(f"{len(job.tasks):,} to solve; {place.describe()}")
            numbers = iter(range(len(points) - len(job.tasks) + 1, len(points) + 1))
            with stopping_on_signals(requests.append):
                job.run(
                    place,
                    lambda: bool(requests),
                    lambda row: _say(f"[{next(numbers)}/{len(points)}] {_describe(row)}"),
                )
        else:
            job.write()
    rows = list(job.rows.values())
    _conclude(rows)
    typer.echo(folder / TABLE_NAME)
    if requests:
        return EXIT_CODES[requests[0]]
    codes = {
        EXIT_CODES.get(row.summary.stop_reason, FAILURE) if row.summary else FAILURE for row in rows
    }
    return FAILURE if codes - {0, 3} else max(codes)


def _say(text: str) -> None:
    typer.echo(text, err=True)


def _describe(row: Row) -> str:
    if (summary := row.summary) is None:
        return f"{label_of(row.values)}: {row.status.upper()}: {row.failure}"
    energy = f"{summary.energy:.{min(decimals(summary.error_estimate), 8)}f} {summary.energy_unit}"
    status = "" if summary.converged else f", NOT CONVERGED ({row.status})"
    status += ", fixed node" * bool(summary.fixed_node)
    return f"{label_of(row.values)}: {energy}, S = {format_spin(summary.spin)}{status}"


def _conclude(rows: list[Row]) -> None:
    counts = Counter(row.status for row in rows)
    _say(", ".join(f"{status}: {count:,}" for status, count in counts.items()))
    # Warnings of one kind differ only in their numbers, so one example stands for them.
    kinds: dict[str, list[tuple[Row, str]]] = {}
    for row in rows:
        for warning in row.summary.warnings if row.summary else ():
            kinds.setdefault(warning[:20], []).append((row, warning))
    print_warnings(
        f"{len(found):,} of the points, such as {label_of(found[0][0].values)}: {found[0][1]}"
        for found in list(kinds.values())[:_MOST_WARNINGS]
    )
