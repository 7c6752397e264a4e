"""A Dask cluster, and the blocks of a Monte Carlo run on it."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import wignerci
from wignerci.runtime.errors import InputError, Stopped
from wignerci.runtime.resources import Resources

_SECONDS_TO_CONNECT = 15
# Seconds between looks at the tasks, and at the workers.
_POLL, _ROLL_CALL = 0.01, 1.0


def client_of(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler: needs Dask. Run pip install ".[cluster]" in a clone.'
        ) from error
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from error


def version_fault(version: str) -> str:
    """On a worker: why it cannot work for a client of this version, if it cannot."""
    ours = wignerci.__version__
    return "" if ours == version else f"it has wignerci {ours}, and the client has {version}."


class ClusterMap:
    """For `Resources.cluster`. Dask itself repeats the task of a worker that dies.

    A task gives the same outcome anywhere, so whatever the cluster fails to do is done here.
    """

    def __init__(self, client: Any, resources: Resources, warn: Callable[[str], None]) -> None:
        self._client, self._resources, self._warn = client, resources, warn
        self._trouble = ""

    def __call__(self, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        outcomes: dict[int, Any] = {}
        try:
            trouble = self._collect(task, items, outcomes)
        except Stopped:
            raise
        except Exception as error:  # A lost scheduler shows in many ways.
            trouble = f"it cannot be reached ({type(error).__name__})."
        if trouble and trouble != self._trouble:
            self._warn(f"This machine stands in for the cluster, as {trouble}")
        self._trouble = trouble
        left = [k for k in range(len(items)) if k not in outcomes]
        outcomes |= zip(left, self._resources.map(task, [items[k] for k in left]), strict=True)
        return [outcomes[k] for k in range(len(items))]

    def _collect(
        self, task: Callable[[Any], Any], items: Sequence[Any], outcomes: dict[int, Any]
    ) -> str:
        """Returns why some `outcomes` are missing."""
        client, trouble, called = self._client, "", time.monotonic()
        if client.status != "running" or not client.nthreads():
            return "it has no worker."
        waiting = {
            k: client.submit(_on_worker, task, item, wignerci.__version__, pure=False)
            for k, item in enumerate(items)
        }
        try:
            while waiting:
                self._resources.check()
                time.sleep(_POLL)
                for k in [k for k, future in waiting.items() if future.done()]:
                    if (future := waiting.pop(k)).status == "finished":
                        outcomes[k] = future.result()
                    else:
                        cause = future.exception() if future.status == "error" else future.status
                        trouble = f"a worker failed: {cause}"
                if time.monotonic() > called + _ROLL_CALL:
                    called = time.monotonic()
                    if not client.nthreads():
                        return "it has no worker."
        finally:
            with suppress(Exception):
                client.cancel(list(waiting.values()))
        return trouble


def _on_worker(task: Callable[[Any], Any], item: Any, version: str) -> Any:
    if fault := version_fault(version):
        raise RuntimeError(fault)
    return task(item)
