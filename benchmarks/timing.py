"""Timing on a machine whose speed drifts."""

import time
import tracemalloc
from collections.abc import Callable

Work = Callable[[], object]


def seconds(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(*works: Work, budget: float = 3.0) -> list[float]:
    """The best time of each. They take turns for `budget` seconds, and at least three times."""
    best, rounds, deadline = [float("inf")] * len(works), 0, time.perf_counter() + budget
    while rounds < 3 or time.perf_counter() < deadline:
        best = [min(known, seconds(work)) for known, work in zip(best, works, strict=True)]
        rounds += 1
    return best


def peak_bytes(work: Work) -> int:
    """The most memory that `work` allocates at once."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"
