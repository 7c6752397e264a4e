"""SIGINT and SIGTERM, as requests to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wignerci.runtime.errors import StopReason

_REASONS: dict[int, StopReason] = {
    signal.SIGINT: StopReason.INTERRUPTED,
    signal.SIGTERM: StopReason.TERMINATED,
}


@contextmanager
def stopping_on_signals(request_stop: Callable[[StopReason], None]) -> Iterator[None]:
    """Only the main thread can catch signals. On any other, as in Dask, this does nothing."""
    numbers = _REASONS if threading.current_thread() is threading.main_thread() else {}
    before = {n: signal.signal(n, lambda got, _: request_stop(_REASONS[got])) for n in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
