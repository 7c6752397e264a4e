"""`wignerci.load`, and the `Result` that it and `wignerci.run` return."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from wignerci.results import record
from wignerci.results.hdf5 import read_result
from wignerci.runtime.arrays import Array

PathLike = str | os.PathLike[str]


class Result:
    """A calculation's answer, in the spec's units. Fields on the grid are the ground state's."""

    def __init__(self, saved: record.Result) -> None:
        """Not for users: `run` and `load` make results."""
        self._saved = saved

    def __repr__(self) -> str:
        status = "converged" if self.converged else f"NOT CONVERGED ({self.summary['stop_reason']})"
        energy = f"{self.energy:.8g} {self.summary['energy_unit']}"
        return f"<Result: {energy}, error {self.error_estimate:.1e}, S = {self.spin:g}, {status}>"

    @property
    def energy(self) -> float:
        return self._saved.summary.energy

    @property
    def error_estimate(self) -> float:
        """The likely distance to the exact answer on this mesh."""
        return self._saved.summary.error_estimate

    @property
    def converged(self) -> bool:
        return self._saved.summary.converged

    @property
    def spin(self) -> float:
        return self._saved.summary.spin

    @property
    def energies(self) -> Array:
        """(states,)"""
        return np.array([state.energy for state in self._saved.summary.states])

    @property
    def spins(self) -> Array:
        """(states,)"""
        return np.array([state.spin for state in self._saved.summary.states])

    @property
    def grid(self) -> tuple[Array, ...]:
        """(x,) or (x, y), walls included."""
        return self._saved.observables.grid

    @property
    def density(self) -> Array:
        """ρ on the grid, indexed [x, y]."""
        return self._saved.observables.density

    @property
    def pair_density(self) -> Array:
        """ρ₂(x, x′), or in 2D ρ₂(r, r₀) with one electron held at a classical position."""
        return self._saved.observables.pair_density

    @property
    def classical_positions(self) -> Array:
        """(minimisers, N, d)"""
        return self._saved.classical_positions

    @property
    def history(self) -> dict[str, Array]:
        """`energy`, `error_estimate`, `determinants` and `seconds`, for each step."""
        return {name: np.array(values) for name, values in vars(self._saved.history).items()}

    @property
    def summary(self) -> dict[str, Any]:
        """The fields of `--json`."""
        return self._saved.summary.as_dict()

    @property
    def spec(self) -> dict[str, Any]:
        """The tables of the spec, with their defaults filled in."""
        return self._saved.spec.model_dump(exclude_none=True)


def saved_record(result: Result) -> record.Result:
    """All that a result holds, for the commands' own reports and figures."""
    return result._saved


def load(path: PathLike) -> Result:
    """The result in a file, finished or not. Raises `InputError` for any other file."""
    return Result(read_result(Path(path)))
