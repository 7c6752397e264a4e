"""The states of a saved result, brought back to life."""

from dataclasses import replace

from wignerci.observables.values import QuantumState
from wignerci.results.record import Result
from wignerci.runs import pipeline
from wignerci.runs.checkpoints import restored
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources


def revive(result: Result, resources: Resources) -> list[QuantumState]:
    """One for each entry of `result.observed`. The result keeps its arrays."""
    if not result.state:
        raise InputError("This result does not hold its wavefunction. Run it again with restart.")
    solver = pipeline.prepare(result.spec, resources, pipeline.Observer(), result).solver
    state = restored(solver, replace(result, state=dict(result.state)))
    levels = state.spectrum.lowest(len(result.observed))
    return [partner for level in levels for partner in solver.partners(state, level)]
