"""A solver, with as many finer meshes, wider boxes and tighter tolerances as its goal takes.

A spec with a mesh and a tolerance needs none of them, and then every step here is the solver's own.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wignerci.manybody.saving import arrays_of, from_arrays, under, within
from wignerci.manybody.spectrum import Spectrum
from wignerci.observables.values import Observables, QuantumState
from wignerci.runs.calculation import Calculation, prepare
from wignerci.runs.continuum import binding, meshes
from wignerci.runs.continuum.limit import WallErrors, extrapolated, on_mesh, widened
from wignerci.runs.continuum.series import OnMesh, Series
from wignerci.runs.continuum.walls import Walls, measure_walls
from wignerci.runs.observer import Observer
from wignerci.runs.planning.plan import Plan
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError, Stopped, StopReason
from wignerci.runtime.resources import Resources
from wignerci.spec.description import describe_mesh
from wignerci.spec.models import Spec

# To tell whether the electrons are bound, the box grows to at most this many nodes in 1D and 2D.
_MOST_TO_BIND = {1: 1000, 2: 3000}


@dataclass(frozen=True)
class Refined:
    """The solver's state `inner` on the last mesh, and the levels on the `coarser` ones.

    tested: whether it has not changed since the last mesh showed what the one before had cost it.
    """

    plan: Plan
    calculation: Calculation
    inner: Any
    coarser: Series
    walls: Walls | None = None
    tested: bool = False

    @property
    def here(self) -> OnMesh:
        own, size = self.inner.spectrum, meshes.resolution(self.calculation.spec)
        return on_mesh(
            own, self.plan.goal.states, size, 0.0 if self.plan.carries_state else own.error
        )

    @cached_property
    def spectrum(self) -> Spectrum:
        own, plan = self.inner.spectrum, self.plan
        if not (plan.continuum or plan.open_space):
            return own
        # Until more is known, nothing but the classical minimum bounds the energy from below.
        unknown = own.energies(plan.goal.states)[-1] - self.calculation.problem.floor(own.energy)
        walls = WallErrors(unknown, unknown) if plan.open_space else WallErrors()
        if self.walls:
            walls = WallErrors(float(self.walls.costs.sum()), float(self.walls.spreads.sum()))
        if not self.coarser:
            return widened(own, unknown if plan.continuum else None, walls)
        shared = own.error if self.plan.carries_state else 0.0
        return extrapolated(own, plan.goal.states, self.coarser.then(self.here), shared, walls)

    def states(self) -> list[QuantumState]:
        return self.calculation.states(self.inner, self.spectrum)

    def observe(self) -> list[Observables]:
        return self.calculation.observe(self.inner, self.spectrum)

    def arrays(self) -> dict[str, Array]:
        if not (self.plan.continuum or self.plan.open_space):
            return self.inner.arrays()
        own = arrays_of(self) | within("meshes", self.coarser.arrays())
        own |= within("walls", arrays_of(self.walls)) if self.walls else {}
        return self.inner.arrays() | within("refinement", own)


class Refinement:
    """A step depends only on the state and the plan, so that a resumed run is the unbroken one."""

    def __init__(self, plan: Plan, resources: Resources, observer: Observer) -> None:
        self._plan, self._goal, self._resources, self._observer = (
            plan,
            plan.goal,
            resources,
            observer,
        )

    def start(self) -> Refined:
        plan = self._plan
        calculation = prepare(plan.first, self._resources, plan.minimisers)
        self._observer.stage("initial state")
        if plan.open_space and math.isfinite(plan.far):
            return self._tuned(self._bound(calculation))
        return self._tuned(self._first(calculation, calculation.solver.start()))

    def restore(self, calculation: Calculation, inner: Any, arrays: Mapping[str, Array]) -> Refined:
        state = self._first(calculation, inner)
        if saved := under("refinement", arrays):
            walls = from_arrays(Walls, found) if (found := under("walls", saved)) else None
            coarser = Series.restore(state.coarser.order, under("meshes", saved))
            state = replace(state, coarser=coarser, walls=walls, tested=bool(saved["tested"]))
        return self._tuned(state)

    def finished(self, state: Refined) -> bool:
        """Also where the spec holds the solver back, and nothing else is left to improve."""
        if not state.calculation.solver.finished(state.inner):
            return False
        if self._plan.open_space and state.walls is None:
            return False
        if self._plan.continuum and not (state.tested and len(state.coarser) >= 2):
            return False
        own, allowed = state.inner.spectrum, self._goal.energy_error(state.spectrum)
        is_held_back = own.error > state.calculation.spec.solver.tolerance
        return self._goal.is_met(state.spectrum) or (
            is_held_back and state.spectrum.error - own.error <= allowed
        )

    def step(self, state: Refined) -> Refined:
        solver, allowed = state.calculation.solver, self._goal.energy_error(state.spectrum)
        if state.walls and (excess := self._wall_excess(state, state.walls)).sum() > 1:
            return self._tuned(self._widened(state, state.walls, excess))
        is_done = solver.finished(state.inner)
        if is_done and self._plan.open_space and not (state.walls or self._plan.continuum):
            return replace(state, walls=self._walls(state.calculation, state.inner))
        if is_done and state.tested and self._goal.is_hidden_by_rounding(state.spectrum):
            raise Stopped(StopReason.STALLED)
        if self._plan.continuum and (is_done or self._needs_nodes(state, allowed)):
            after = self._moved(state, meshes.finer(state.calculation.spec))
            return self._tuned(replace(after, coarser=state.coarser.then(state.here), tested=True))
        if is_done:
            raise Stopped(StopReason.STALLED)
        self._observer.stage(state.calculation.spec.method.activity)
        after = replace(state, inner=solver.step(state.inner))
        if state.plan.carries_state:
            after = replace(
                after, coarser=state.coarser.shifted(state.here, after.here), tested=False
            )
        return self._tuned(after if self._plan.continuum else replace(after, walls=None))

    def _first(self, calculation: Calculation, inner: Any) -> Refined:
        """The walls wait for a finer mesh, since the first one hardly resolves the tails."""
        order = calculation.problem.integrals.mesh.axes[0].order
        return Refined(self._plan, calculation, inner, Series(order))

    def _tuned(self, state: Refined) -> Refined:
        """With a solver that aims at its share of the error that the goal allows by now."""
        allowed = self._goal.energy_error(state.spectrum)
        if self._goal.gap_tolerance:  # That changes with every step, so it is rounded.
            allowed = 2.0 ** math.floor(math.log2(allowed))
        tolerance = self._plan.solver_share * allowed
        calculation = state.calculation.with_tolerance(tolerance, self._resources)
        return (
            state if calculation is state.calculation else replace(state, calculation=calculation)
        )

    def _needs_nodes(self, state: Refined, allowed: float) -> bool:
        """Before a carried state grows. Its solver drops levels that lie `allowed` too high."""
        if not state.plan.carries_state:
            return False
        mesh = state.calculation.problem.integrals.mesh
        if (
            not state.coarser
            or mesh.size < state.spectrum.orbitals * meshes.NODES_PER_ORBITAL**mesh.dimension
        ):
            return True
        limits = [limit.energy for limit in state.coarser.then(state.here).limits()]
        is_new = state.tested and state.inner.spectrum.error > allowed
        return is_new and bool((state.here.energies - limits).max() > allowed)

    def _wall_excess(self, state: Refined, walls: Walls) -> Array:
        allowed = (self._goal.tolerance or math.inf, self._goal.gap_error(state.spectrum))
        return walls.excess(*allowed) / meshes.WALL_SHARE

    def _widened(self, state: Refined, walls: Walls, excess: Array) -> Refined:
        system = state.calculation.problem.system
        margins = walls.margins(excess, np.subtract(system.upper, system.lower))
        after = self._moved(
            state, meshes.wider(state.calculation.spec, margins, not self._plan.continuum)
        )
        return replace(after, coarser=state.coarser.shifted(state.here, after.here))

    def _moved(self, state: Refined, spec: Spec) -> Refined:
        """A new start is one step, so that the state never knows less than on the last mesh."""
        self._observer.note("mesh", describe_mesh(spec))
        old = state.calculation.problem.integrals
        try:
            if not meshes.is_allowed(spec):
                raise InputError("That is more nodes than a mesh may have.")
            calculation = prepare(spec, self._resources, self._plan.minimisers)
            solver, new = calculation.solver, calculation.problem.integrals
            if state.plan.carries_state and np.array_equal(old.group.matrices, new.group.matrices):
                inner = solver.carried(state.inner, old.mesh)
            else:
                inner = solver.start()
                while not solver.finished(inner):
                    inner = solver.step(inner)
        except InputError as error:
            self._observer.warn(f"This mesh cannot be solved. {error}")
            raise Stopped(StopReason.MAX_MEMORY) from error
        return replace(
            state, calculation=calculation, inner=inner, walls=self._walls(calculation, inner)
        )

    def _walls(self, calculation: Calculation, inner: Any) -> Walls | None:
        if not self._plan.open_space:
            return None
        problem = calculation.problem
        return measure_walls(
            problem.system.alpha, calculation.observe(inner), problem.integrals.group
        )

    def _bound(self, calculation: Calculation) -> Refined:
        """The start, in a box that shows every wanted level bound. Otherwise `InputError`."""
        plan, system = self._plan, calculation.problem.system
        threshold = binding.ionisation_threshold(calculation, plan.far, self._resources)
        while True:
            inner = binding.roughly_solved(calculation)
            energies, walls = (
                inner.spectrum.energies(plan.goal.states),
                self._walls(calculation, inner),
            )
            if energies[-1] < threshold:
                return self._first(calculation, inner)
            assert walls
            sides = np.subtract(calculation.problem.system.upper, calculation.problem.system.lower)
            spec = meshes.wider(calculation.spec, np.outer(sides, [0.3, 0.3]), not plan.continuum)
            is_open = energies[-1] - inner.spectrum.error - walls.costs.sum() < threshold
            size = math.prod(spec.mesh.nodes or ()) if plan.continuum else math.inf
            if not is_open or size > _MOST_TO_BIND[system.dimension]:
                raise binding.unbound(system.electrons, sum(e < threshold for e in energies))
            calculation = prepare(spec, self._resources, plan.minimisers)
