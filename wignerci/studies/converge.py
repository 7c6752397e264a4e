"""Solve on finer and finer meshes, until the continuum energy is known to the tolerance."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wignerci.results.record import Summary
from wignerci.runs import pipeline
from wignerci.runs.continuum.estimate import Estimate, estimate
from wignerci.runs.continuum.meshes import refinements
from wignerci.runtime.errors import InputError, Stopped, StopReason
from wignerci.runtime.resources import Resources
from wignerci.spec.models import Spec

_CUT_SHORT = (StopReason.MAX_TIME, StopReason.INTERRUPTED, StopReason.TERMINATED)
_FEWEST_MESHES = 3


@dataclass(frozen=True)
class Rung:
    nodes: list[int]
    summary: Summary


@dataclass(frozen=True)
class Continuum:
    """`levels` has an estimate for each wanted state."""

    rungs: list[Rung]
    levels: list[Estimate]
    stop_reason: StopReason

    @property
    def error(self) -> float:
        return max(level.error for level in self.levels)


def converge(
    spec: Spec,
    folder: Path,
    resources: Resources,
    observer: pipeline.Observer,
    on_mesh: Callable[[Spec], None],
) -> Continuum:
    """Each mesh has an ordinary result file in `folder`, from which it resumes."""
    rungs: list[Rung] = []
    deadline, reason = time.monotonic() + resources.seconds, StopReason.MAX_MEMORY
    for refined in refinements(spec):
        nodes = refined.per_axis(refined.mesh.nodes)
        resources.seconds, resources.deadline = deadline - time.monotonic(), math.inf
        if len(rungs) > 1:  # There is an answer by now, so even step 0 may be given up.
            resources.deadline = deadline
        on_mesh(refined)
        try:
            output = folder / f"nodes-{'x'.join(map(str, nodes))}.h5"
            summary = pipeline.run(refined, output, resources, observer).summary
            if summary.stop_reason in _CUT_SHORT:
                raise Stopped(summary.stop_reason)
        except Stopped as stop:
            reason = stop.reason
            break
        except InputError as error:
            if len(rungs) < 2 or error.file:
                raise
            observer.warn(f"This mesh cannot be solved. {error}")
            break
        rungs.append(Rung(nodes, summary))
        if verdict := _verdict(spec, rungs):
            reason = verdict
            break
    if len(rungs) < 2:
        raise Stopped(reason)
    return Continuum(rungs, _levels(spec, rungs), reason)


def _levels(spec: Spec, rungs: list[Rung]) -> list[Estimate]:
    sizes = np.array([np.prod(np.add(rung.nodes, 1.0)) ** (1 / len(rung.nodes)) for rung in rungs])
    errors = np.array([rung.summary.error_estimate for rung in rungs])
    states = zip(*(rung.summary.states for rung in rungs), strict=False)
    return [
        estimate(sizes, np.array([state.energy for state in series]), errors, spec.mesh.order)
        for series in states
    ]


def _verdict(spec: Spec, rungs: list[Rung]) -> StopReason | None:
    """Why to stop here, if there is a reason."""
    if len(rungs) < _FEWEST_MESHES:
        return None
    worst = max(_levels(spec, rungs), key=lambda level: level.error)
    if worst.error <= spec.solver.tolerance:
        return StopReason.CONVERGED
    last = rungs[-1].summary
    # A finer mesh is of no use once the solver's own limit makes most of the error.
    return (
        last.stop_reason if not last.converged and worst.mesh_error < worst.solver_error else None
    )
