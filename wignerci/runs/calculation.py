"""One method on one mesh."""

from dataclasses import dataclass, replace
from typing import Any

from wignerci.classical.minimisers import Minimisers
from wignerci.manybody.problem import Problem
from wignerci.manybody.spectrum import Spectrum
from wignerci.methods.interface import Solver, State
from wignerci.observables.grid import display_grid, held_position
from wignerci.observables.values import Observables
from wignerci.runs import setup
from wignerci.runtime.resources import Resources
from wignerci.spec.models import Spec


@dataclass(frozen=True)
class Calculation:
    """`spec` leaves nothing open."""

    spec: Spec
    problem: Problem
    solver: Solver[Any]

    def observe(self, state: State, spectrum: Spectrum | None = None) -> list[Observables]:
        """One entry for each partner of each wanted level, in the order of `spectrum`."""
        problem = self.problem
        grid = display_grid(problem.integrals.mesh)
        held = held_position(problem.system, problem.minimisers.positions[0])
        levels = (spectrum or state.spectrum).lowest(problem.states)
        return [p.observe(grid, held) for each in levels for p in self.solver.partners(state, each)]

    def with_tolerance(self, tolerance: float, resources: Resources) -> "Calculation":
        if tolerance == self.spec.solver.tolerance:
            return self
        spec = self.spec.changed("solver", tolerance=tolerance)
        return replace(self, spec=spec, solver=setup.build_solver(spec, self.problem, resources))


def prepare(spec: Spec, resources: Resources, minimisers: Minimisers | None = None) -> Calculation:
    """The classical minimum comes before the integrals, since it fixes the gauge of a field."""
    setup.refuse_if_too_large(spec, setup.build_mesh(spec), resources)
    minimisers = minimisers or setup.classical_minimum(setup.build_system(spec), spec)
    problem = setup.build_problem(spec, minimisers)
    return Calculation(spec, problem, setup.build_solver(spec, problem, resources))
