"""The Python interface: `wignerci.run`, `wignerci.load` and the `Result` that both return."""

import os
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from wignerci.results import record
from wignerci.results.hdf5 import read_result
from wignerci.runs import pipeline
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources
from wignerci.spec.models import Spec
from wignerci.spec.names import canonical_tables
from wignerci.spec.reading import SWEEP_LEFT_ASIDE, read_tables, spec_from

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


def run(
    spec: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    threads: int | None = None,
    restart: bool = False,
) -> Result:
    """Solve a spec, given as a TOML file or as a mapping of its tables.

    `overrides` maps names such as "system.alpha" to values. With an `output` file the run keeps
    checkpoints there, and resumes from them unless `restart` is set. Bad input raises `InputError`,
    and the summary's warnings are issued as Python warnings.
    """
    if threads is not None and threads < 1:
        raise InputError(f"threads: must be at least 1, not {threads}.")
    if not isinstance(overrides, Mapping | None):
        raise InputError('overrides: must be a mapping, such as {"system.alpha": 0.5}.')
    if isinstance(spec, Mapping):
        tables, folder = spec, Path()
    else:
        tables, folder = read_tables(Path(spec)), Path(spec).parent
    checked = spec_from(_plain(tables), folder, _plain(overrides or {}))
    if "sweep" in canonical_tables(tables):
        warnings.warn(SWEEP_LEFT_ASIDE, stacklevel=2)
    with nullcontext("") if output else TemporaryDirectory() as scratch:
        path = Path(output or Path(scratch, "result.h5"))
        result = solve(checked, path, resources_for(checked, threads), pipeline.Observer(), restart)
    for message in result.summary["warnings"]:
        warnings.warn(message, stacklevel=2)
    return result


def resources_for(spec: Spec, threads: int | None, share_gib: float | None = None) -> Resources:
    """`share_gib` is a further limit on memory."""
    memory = min(filter(None, (spec.solver.max_memory, share_gib)), default=None)
    return Resources.within(threads, memory, spec.solver.max_time)


def solve(
    spec: Spec, output: Path, resources: Resources, observer: pipeline.Observer, restart: bool
) -> Result:
    """`run` on a checked spec. The commands enter here, to show progress and to catch signals."""
    with resources:
        return Result(pipeline.run(spec, output, resources, observer, restart))


def saved_record(result: Result) -> record.Result:
    """All that a result holds, for the commands' own reports and figures."""
    return result._saved


def load(path: PathLike) -> Result:
    """The result in a file, finished or not. Raises `InputError` for any other file."""
    return Result(read_result(Path(path)))


def _plain(value: Any) -> Any:
    """As TOML would give it: without NumPy's types, tuples or paths."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
