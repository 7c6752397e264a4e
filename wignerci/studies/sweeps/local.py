"""Points on processes of this machine, which share its cores and its memory."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass

from wignerci.runtime.machine import GIB, default_threads, usable_memory
from wignerci.runtime.resources import PROGRAM_BYTES
from wignerci.studies.sweeps.task import Task, solve
from wignerci.studies.sweeps.workers import DIED, MOST_DEATHS, POLL

# Without a `max_memory`, no more workers start by default than can each have this many bytes.
_LEAST_SHARE = 4 * PROGRAM_BYTES


@dataclass(frozen=True)
class LocalWorkers:
    count: int
    threads: int
    share_gib: float

    @staticmethod
    def sharing(tasks: list[Task], count: int | None, threads: int | None) -> "LocalWorkers":
        cores, memory = default_threads(), usable_memory(None)
        each = max((task.spec.solver.max_memory or 0) * GIB or _LEAST_SHARE for task in tasks)
        count = max(min(count or min(cores // (threads or 1), int(memory // each)), len(tasks)), 1)
        return LocalWorkers(count, threads or max(cores // count, 1), memory / count / GIB)

    def describe(self) -> str:
        return (
            f"processes: {self.count}, each with {self.threads} × CPU and {self.share_gib:.1f} GiB"
        )

    def run(self, tasks: list[Task], stopping: Callable[[], bool]) -> Iterator[tuple[Task, str]]:
        """One death ends the whole pool. Its points then run alone, to find the one at fault."""
        waiting, suspects = deque(tasks), []
        while waiting and not stopping():
            suspects += yield from self._until_a_death(waiting, self.count, stopping)
        for task in suspects:
            for _ in range(MOST_DEATHS - 1):
                if stopping() or not (yield from self._until_a_death(deque([task]), 1, stopping)):
                    break
            else:
                yield task, DIED

    def _until_a_death(
        self, waiting: deque[Task], count: int, stopping: Callable[[], bool]
    ) -> Generator[tuple[Task, str], None, list[Task]]:
        """Returns the tasks that were under way when a worker died."""
        running: dict[Future[str], Task] = {}
        # A forked copy of a process with threads may hang, so workers start afresh.
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _set_up) as pool:
            try:
                while (waiting or running) and not stopping():
                    while waiting and len(running) < count:
                        future = pool.submit(solve, waiting[0], self.threads, self.share_gib)
                        running[future] = waiting.popleft()
                    for future in wait(running, POLL, FIRST_COMPLETED).done:
                        outcome = future.result()
                        yield running.pop(future), outcome
            except BrokenProcessPool:
                return list(running.values())
            finally:
                for worker in multiprocessing.active_children() if running else ():
                    with suppress(ProcessLookupError):
                        worker.terminate()  # It saves its point first.
        return []


def _set_up() -> None:
    """A worker leaves Ctrl-C to the sweep, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
