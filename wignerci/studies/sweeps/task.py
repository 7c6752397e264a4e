"""One point, as a worker runs it."""

import os
import signal
import traceback
from dataclasses import dataclass
from pathlib import Path

from wignerci.runtime.errors import InputError, Stopped, StopReason
from wignerci.runtime.signals import stopping_on_signals
from wignerci.spec.models import Spec


@dataclass(frozen=True)
class Task:
    spec: Spec
    output: Path
    restart: bool


def solve(task: Task, threads: int, share_gib: float) -> str:
    """Returns why the point failed, or nothing. Its answer is in its result file."""
    from wignerci import api  # Here, so that only workers wait for the solvers to load.
    from wignerci.runs.observer import Observer

    resources = api.resources_for(task.spec, threads, share_gib)
    try:
        with stopping_on_signals(resources.request_stop):
            api.solve(task.spec, task.output, resources, Observer(), task.restart)
    except Stopped:
        pass
    except InputError as error:
        return " ".join(error.mistakes)
    except Exception as error:  # Whatever goes wrong here, the other points must go on.
        return traceback.format_exception_only(error)[-1].strip()
    finally:
        if resources.requested is StopReason.TERMINATED:  # Now that the point is saved.
            os.kill(os.getpid(), signal.SIGTERM)
    return ""
