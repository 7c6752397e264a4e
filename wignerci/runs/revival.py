"""A saved result, brought back to life: to go on with, or to measure."""

from pathlib import Path

from wignerci.results.record import Result
from wignerci.runs.calculation import prepare
from wignerci.runs.observer import Observer
from wignerci.runs.planning.plan import resumed_plan
from wignerci.runs.refined import Refined
from wignerci.runs.refinement import Refinement
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources
from wignerci.spec.models import Spec


def revive(
    result: Result, resources: Resources, spec: Spec | None = None, path: Path | None = None
) -> Refined:
    """Under the limits of `spec`, which is the same problem. `path` is named in an error."""
    if not result.state:
        raise InputError(
            "has no whole state to go on from: it does not hold its wavefunction.", file=path
        )
    plan = resumed_plan(spec or result.spec, result)
    calculation = prepare(plan.first, resources, plan.minimisers)
    try:
        inner = calculation.solver.restore(result.state)
        return Refinement(plan, resources, Observer()).restore(calculation, inner, result.state)
    except (LookupError, StopIteration, TypeError, ValueError) as error:
        raise InputError(f"has no whole state to go on from ({error!r}).", file=path) from error
