"""Looks for levels that a solver cannot reach from where it started.

Selection and orbital optimisation are local searches. They do not carry an electron to a distant
well, however much that would gain. So before an error is claimed, each filling of the wells that
might hold a wanted level is solved by a scout of its own, until it is beaten or has to be taken in.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol

import numpy as np
from scipy import sparse

from wignerci.arrays import Array
from wignerci.manybody.contest import DOUBT
from wignerci.manybody.fillings import Filling
from wignerci.manybody.problem import Problem
from wignerci.manybody.solver import AnyState, Level, Measurement, Outlook, Solver, Standing


class LocalSolver(Solver[AnyState], Protocol[AnyState]):
    def scouting_tolerance(self, quantum: float) -> float:
        """How well the levels of two fillings must be known before they are merged."""

    def mixing_range(self, quantum: float) -> float:
        """How far above the wanted levels a filling is still taken in, since tunnelling gains."""
        return 0.0

    def scout(self, filling: Filling, tolerance: float) -> Solver[Any]:
        """A solver that starts in `filling`."""

    def merged(self, state: AnyState, found: list[Any]) -> tuple[AnyState, float]:
        """With the last states of some scouts, and any error that its own estimate leaves out."""


@dataclass(frozen=True)
class ScoutedState(Generic[AnyState]):
    """`doubt` is the error that other fillings may hide.

    scouted_for: the tolerance under which the scouts last went out; infinite before that.
    """

    inner: AnyState
    doubt: float
    scouted_for: float

    @property
    def standing(self) -> Standing:
        own = self.inner.standing
        levels = tuple(replace(level, error=max(level.error, self.doubt)) for level in own.levels)
        return replace(own, levels=levels, error=max(own.error, self.doubt))

    def arrays(self) -> dict[str, Array]:
        return self.inner.arrays() | {"scouting": np.array([self.doubt, self.scouted_for])}


class Scouting(Solver[ScoutedState[AnyState]]):
    def __init__(self, inner: LocalSolver[AnyState], problem: Problem, tolerance: float) -> None:
        self._inner, self._problem, self._tolerance = inner, problem, tolerance

    def outlook(self) -> Outlook:
        return self._inner.outlook()

    def doubts(self) -> str | None:
        return self._inner.doubts()

    def start(self) -> ScoutedState[AnyState]:
        return self._unscouted(self._inner.start())

    def step(self, state: ScoutedState[AnyState]) -> ScoutedState[AnyState]:
        standing = state.inner.standing
        quantum = self._problem.quantum(standing.energy)
        rough = self._inner.scouting_tolerance(quantum)
        is_ready = standing.error <= rough or self._inner.finished(state.inner)
        if is_ready and self._must_scout(state):
            return self._scouted(state.inner, rough, self._inner.mixing_range(quantum))
        inner = self._inner.step(state.inner)
        if state.scouted_for == math.inf:
            return self._unscouted(inner)
        return replace(state, inner=inner)

    def finished(self, state: ScoutedState[AnyState]) -> bool:
        return self._inner.finished(state.inner) and not self._must_scout(state)

    def restore(self, arrays: Mapping[str, Array]) -> ScoutedState[AnyState]:
        inner = self._inner.restore(arrays)
        if "scouting" not in arrays:  # Rounding decided otherwise whether there is a barrier.
            return self._unscouted(inner)
        return ScoutedState(inner, *arrays["scouting"].tolist())

    def measure(
        self, state: ScoutedState[AnyState], level: Level, probes: sparse.csr_array
    ) -> Measurement:
        return self._inner.measure(state.inner, level, probes)

    def density_matrix(self, state: ScoutedState[AnyState], level: Level) -> tuple[Array, Array]:
        return self._inner.density_matrix(state.inner, level)

    def _must_scout(self, state: ScoutedState[AnyState]) -> bool:
        return min(state.doubt, state.scouted_for) > self._tolerance

    def _unscouted(self, inner: AnyState) -> ScoutedState[AnyState]:
        """If only one filling lies low enough, the solver must be in that one."""
        lowest, second = map(self._floor, self._problem.fillings[:2])
        highest = self._highest(inner)
        doubt = highest - lowest if second < highest else 0.0
        return ScoutedState(inner, doubt, math.inf)

    def _scouted(self, inner: AnyState, tolerance: float, beyond: float) -> ScoutedState[AnyState]:
        cutoff, found = self._highest(inner) + beyond, []
        for filling in self._problem.fillings:
            if self._floor(filling) >= cutoff:
                break
            scout = self._inner.scout(filling, tolerance)
            state = scout.start()
            while state.standing.energy - DOUBT * state.standing.error < cutoff:
                if scout.finished(state):
                    found.append(state)
                    break
                state = scout.step(state)
        merged, doubt = self._inner.merged(inner, found) if found else (inner, 0.0)
        return ScoutedState(merged, doubt, self._tolerance)

    def _floor(self, filling: Filling) -> float:
        return filling.floor + self._problem.zeeman_energy(self._problem.spins[-1])

    def _highest(self, inner: AnyState) -> float:
        return inner.standing.energies(self._problem.states)[-1]
