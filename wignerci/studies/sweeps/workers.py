"""What a sweep asks of the place where its points run."""

from collections.abc import Callable, Iterator
from typing import Protocol

from wignerci.studies.sweeps.task import Task

# How often a worker may die on one point before that point has failed.
MOST_DEATHS = 3
DIED = f"its worker died {MOST_DEATHS} times, perhaps for lack of memory."
# Seconds between looks at whether to stop.
POLL = 0.2


class Workers(Protocol):
    def describe(self) -> str: ...

    def run(self, tasks: list[Task], stopping: Callable[[], bool]) -> Iterator[tuple[Task, str]]:
        """Each task as it ends, with the outcome of `task.solve`. Ends early once `stopping`."""
