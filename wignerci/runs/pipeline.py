"""mesh → classical minimum → integrals → initial CI → selection → observables.

The classical minimum comes early, because it fixes the gauge of a magnetic field.
"""

import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from wignerci.classical.minimisers import Minimisers
from wignerci.fem.integrals import Integrals, assemble
from wignerci.manybody.spectrum import Spectrum
from wignerci.methods.interface import Solver, State
from wignerci.methods.table import METHODS
from wignerci.model.system import System
from wignerci.observables.grid import display_grid, field_bytes, held_position
from wignerci.observables.resolution import coarse_mesh, tight_box
from wignerci.observables.values import Observables
from wignerci.results.record import Result
from wignerci.runs import setup
from wignerci.runs.checkpoints import Checkpoints, earlier_result, restored
from wignerci.runtime.compilation import watch_compilation
from wignerci.runtime.errors import Stopped, StopReason
from wignerci.runtime.output import claim
from wignerci.runtime.resources import Resources
from wignerci.spec.models import SolverTable, Spec


class Observer:
    """Hears how a run is going. This one keeps silent."""

    def stage(self, name: str) -> None: ...

    def step(self, number: int, spectrum: Spectrum) -> None: ...

    def warn(self, message: str) -> None: ...

    def compiling(self, active: bool) -> None: ...


@dataclass(frozen=True)
class Calculation:
    """All that comes before the initial CI."""

    system: System
    integrals: Integrals
    minimisers: Minimisers
    solver: Solver[Any]
    states: int

    def observe(self, state: State) -> list[Observables]:
        """One entry for each partner of each wanted level."""
        grid = display_grid(self.integrals.mesh)
        held = held_position(self.system, self.minimisers.positions[0])
        levels = state.spectrum.lowest(self.states)
        return [p.observe(grid, held) for each in levels for p in self.solver.partners(state, each)]

    def cautions(self, observables: Observables | None = None) -> list[str]:
        """What is wrong with the mesh, and with the box if there is a state to tell from."""
        about_box = tight_box(self.system, observables) if observables else None
        return [caution for caution in (self._about_mesh, about_box) if caution]

    @cached_property
    def _about_mesh(self) -> str | None:
        return coarse_mesh(self.system, self.integrals.mesh, self.minimisers)


def prepare(
    spec: Spec, resources: Resources, observer: Observer, earlier: Result | None = None
) -> Calculation:
    mesh = setup.build_mesh(spec)
    setup.refuse_if_too_large(spec, mesh, resources)
    system = setup.build_system(spec)
    if earlier is None:
        observer.stage("classical minimum")
        minimisers = setup.classical_minimum(system, spec)
    else:
        minimisers = Minimisers(earlier.summary.classical_energy, earlier.classical_positions)
    observer.stage("integrals")
    integrals = assemble(system, mesh, minimisers.positions)
    solver = setup.build_solver(spec, system, integrals, minimisers, resources)
    return Calculation(system, integrals, minimisers, solver, spec.solver.states)


def run(
    spec: Spec, output: Path, resources: Resources, observer: Observer, restart: bool = False
) -> Result:
    """Solve `spec` into `output`, going on from what that file holds unless `restart` is set.

    Raises `Stopped` only if a stop comes before there is a state to save.
    """
    started = time.monotonic()
    room = field_bytes(setup.build_mesh(spec), spec.solver.states)
    with claim(output, room, not restart), watch_compilation(observer.compiling) as compiler:

        def clock() -> float:
            return time.monotonic() - started - compiler.seconds

        earlier = None if restart else earlier_result(spec, output)
        calculation = prepare(spec, resources, observer, earlier)
        solver = calculation.solver
        parts = (calculation.minimisers, calculation.observe, calculation.cautions)
        checkpoints = Checkpoints(spec, output, *parts, clock, earlier)
        if earlier is None:
            if doubt := solver.doubts():
                observer.warn(doubt)
            observer.stage("initial state")
            state = solver.start()
            checkpoints.record(state)
        else:
            observer.stage(f"resuming from step {earlier.history.steps}")
            state = restored(solver, earlier, output)

        deadline = started + resources.seconds
        state, reason = _improve(
            solver, state, spec.solver, deadline, checkpoints, resources, observer
        )
        observer.stage("observables")
        with resources.shielded():
            return checkpoints.save(state, reason)


def _improve(
    solver: Solver[Any],
    state: State,
    limits: SolverTable,
    deadline: float,
    checkpoints: Checkpoints,
    resources: Resources,
    observer: Observer,
) -> tuple[State, StopReason]:
    """Take steps until a reason to stop, and return the last whole state."""
    while True:
        steps = checkpoints.history.steps
        observer.step(steps, state.spectrum)
        if solver.finished(state):
            converged = state.spectrum.error <= limits.tolerance
            return state, StopReason.CONVERGED if converged else StopReason.ORBITALS
        if limits.max_steps is not None and steps >= limits.max_steps:
            return state, StopReason.MAX_STEPS
        if checkpoints.due():
            with resources.shielded():
                checkpoints.save(state, StopReason.RUNNING)
        observer.stage(METHODS[limits.method].activity)
        resources.deadline = deadline - checkpoints.expected_cost()
        try:
            resources.check()
            state = solver.step(state)
        except Stopped as stop:
            return state, stop.reason
        checkpoints.record(state)
