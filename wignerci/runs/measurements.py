"""Quantities that are too costly for every checkpoint, and come from the saved state on request."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from wignerci.observables.values import QuantumState
from wignerci.results.record import Result
from wignerci.runs.revival import revive
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources


@dataclass(frozen=True)
class Measurements:
    """`result` must hold its state. What cannot be given raises `InputError`."""

    result: Result
    threads: int | None = None

    def natural_occupations(self, state: int) -> Array:
        with self._states("natural_occupations") as states:
            return self._given(states[state].natural_occupations())

    def current(self, state: int) -> Array:
        if not self.result.spec.field.magnetic:
            raise InputError("current: there is none without a field. Set field.magnetic.")
        with self._states("current") as states:
            return self._given(states[state].current(self.result.observed[state].grid))

    def spin_correlations(self, state: int) -> Array:
        with self._states("spin_correlations") as states:
            return self._given(states[state].spin_correlations(self.result.classical_positions[0]))

    def entanglement(self, state: int) -> Array:
        if self.result.spec.system.dimension != 1:
            raise InputError("entanglement: it is measured along a wire, and this is a dot.")
        with self._states("entanglement") as states:
            return self._given(states[state].entanglement(), ' Use method = "dmrg".')

    def dipoles(self) -> Array:
        spins = [state.spin for state in self.result.summary.states]
        kind = complex if self.result.spec.field.magnetic else float
        lower = np.zeros((len(spins), len(spins), self.result.spec.system.dimension), kind)
        with self._states("dipoles") as states:
            for j, spin in enumerate(spins):
                alike = [i for i in range(j, len(spins)) if spins[i] == spin]
                lower[alike, j] = self._given(states[j].dipoles([states[i] for i in alike]))
                lower[j, j] /= 2
        return lower + lower.conj().swapaxes(0, 1)

    @contextmanager
    def _states(self, name: str) -> Iterator[list[QuantumState]]:
        try:
            with Resources.within(self.threads) as resources:
                yield revive(self.result, resources).states()
        except InputError as error:
            raise InputError(f"{name}: {error.reason}") from error
        except MemoryError as error:
            raise InputError(f"{name}: There is too little memory for a state so large.") from error

    def _given(self, values: Array | None, cure: str = "") -> Array:
        if values is None:
            raise InputError(f"The method {self.result.summary.method} cannot give this.{cure}")
        return values
