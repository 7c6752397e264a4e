"""Points on a Dask cluster, whose workers write the results to a disk that all of them share."""

import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import wignerci
from wignerci.runtime.cluster import client_of, version_fault
from wignerci.runtime.errors import InputError
from wignerci.runtime.machine import GIB, usable_memory
from wignerci.studies.sweeps.task import Task, solve
from wignerci.studies.sweeps.workers import POLL

# Dask pauses a worker at 80% of its limit.
_SHARE_OF_LIMIT = 0.75


class ClusterWorkers:
    """Dask itself retries the points of a worker that dies."""

    def __init__(self, client: Any, token: Path, threads: int | None) -> None:
        self._client, self._token, self._threads = client, token, threads or 1

    def describe(self) -> str:
        count = len(self._client.nthreads())
        return f"Dask workers: {count}" if count else "Dask workers: none yet, so the points wait"

    def check(self) -> None:
        """Those that are there already. Later ones check themselves before each point."""
        findings = self._client.run(_fault, self._token, wignerci.__version__, on_error="return")
        for address, finding in findings.items():
            if finding:
                raise InputError(f"--scheduler: the worker {address} is of no use: {finding}")

    def run(self, tasks: list[Task], stopping: Callable[[], bool]) -> Iterator[tuple[Task, str]]:
        shared = (self._threads, self._token, wignerci.__version__)
        running = {self._client.submit(_solve_on_worker, t, *shared, pure=False): t for t in tasks}
        while running and not stopping():
            time.sleep(POLL)
            for future in [future for future in running if future.done()]:
                try:
                    outcome = future.result()
                except (Exception, CancelledError) as error:  # A point that kills workers, say.
                    outcome = f"{type(error).__name__}: {error}"
                yield running.pop(future), outcome


@contextmanager
def connect(address: str, folder: Path, threads: int | None) -> Iterator[ClusterWorkers]:
    client = client_of(address)
    token = folder.resolve() / f".shared-{uuid.uuid4().hex}"
    with client:
        try:
            token.touch()
            workers = ClusterWorkers(client, token, threads)
            workers.check()
            yield workers
        finally:
            token.unlink(missing_ok=True)


def _fault(token: Path, version: str) -> str:
    if fault := version_fault(version):
        return fault
    if not token.exists():
        return f"it does not see {token.parent}. Every worker must share that folder, at that path."
    return ""


def _solve_on_worker(task: Task, threads: int, token: Path, version: str) -> str:
    from distributed import get_worker

    worker = get_worker()
    memory = _SHARE_OF_LIMIT * (worker.memory_manager.memory_limit or usable_memory(None))
    return _fault(token, version) or solve(task, threads, memory / worker.state.nthreads / GIB)
