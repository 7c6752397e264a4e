"""The layout of a result file. docs/result-file.md describes it."""

import io
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from wignerci import __version__
from wignerci.arrays import Array
from wignerci.errors import InputError, StopReason
from wignerci.observables.values import Observables
from wignerci.results.record import History, Result, StateSummary, Summary
from wignerci.spec.reading import parse_spec, spec_to_toml

FORMAT_VERSION = 1
_PROGRAM = "wignerci"
_SCALARS = [field.name for field in fields(Summary) if field.name not in ("states", "warnings")]


def encode(result: Result) -> memoryview:
    """The whole file, built in memory so that HDF5 itself never meets a full disk."""
    summary, observables = result.summary, result.observables
    energy, length, dimension = summary.energy_unit, "bohr", len(observables.grid)
    density_unit = f"{length}^-{dimension}"
    datasets: dict[str, tuple[Any, str]] = {
        "history/energy": (result.history.energy, energy),
        "history/error_estimate": (result.history.error_estimate, energy),
        "history/determinants": (result.history.determinants, "1"),
        "history/seconds": (result.history.seconds, "s"),
        "states/energy": ([state.energy for state in summary.states], energy),
        "states/spin": ([state.spin for state in summary.states], "1"),
        "classical/energy": (summary.classical_energy, energy),
        "classical/positions": (result.classical_positions, length),
        **{f"density/{name}": (x, length) for name, x in zip("xy", observables.grid, strict=False)},
        "density/values": (observables.density, density_unit),
        "density/up": (observables.up, density_unit),
        "density/down": (observables.down, density_unit),
        "density/potential": (observables.potential, energy),
        "pair_density/values": (observables.pair_density, f"{length}^-{2 * dimension}"),
    }
    if observables.held is not None:
        datasets["pair_density/r0"] = (observables.held, length)

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs.update(program=_PROGRAM, version=__version__, format_version=FORMAT_VERSION)
        file.attrs.update(
            {name: getattr(summary, name) for name in _SCALARS}
            | {"stop_reason": summary.stop_reason.value}
        )
        file["spec"] = spec_to_toml(result.spec)
        file["warnings"] = np.array(summary.warnings, dtype=h5py.string_dtype())
        for path, (values, unit) in datasets.items():
            file.create_dataset(path, data=values).attrs["unit"] = unit
        for name, values in result.state.items():
            file[f"state/{name}"] = values
    return buffer.getbuffer()


def read_result(path: Path, with_state: bool = False) -> Result:
    """Raises `InputError` unless `path` is a whole result file that this version can read."""
    try:
        # Through a Python file, HDF5 takes no lock, so a run can replace the file at any time.
        with path.open("rb") as handle, h5py.File(handle, "r") as file:
            _check_format(file)
            return _decode(file, with_state)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"cannot be read: {error.strerror}.", file=path) from error
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"is not a whole wignerci result file ({error}).", file=path) from error
    except InputError as error:
        raise InputError(*error.mistakes, file=path) from error


def _check_format(file: h5py.File) -> None:
    if file.attrs.get("program") != _PROGRAM:
        raise InputError("is an HDF5 file, but not a wignerci result.")
    if (version := file.attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"has format_version {version}, and wignerci {__version__} reads only up to "
            f"{FORMAT_VERSION}. Upgrade wignerci."
        )


def _decode(file: h5py.File, with_state: bool) -> Result:
    scalars = {name: np.asarray(file.attrs[name]).item() for name in _SCALARS}
    scalars["stop_reason"] = StopReason(scalars["stop_reason"])
    states = zip(file["states/energy"][()].tolist(), file["states/spin"][()].tolist(), strict=True)
    summary = Summary(
        **scalars,
        states=tuple(StateSummary(*state) for state in states),
        warnings=tuple(file["warnings"].asstr()[()]),
    )
    density, pair = file["density"], file["pair_density"]
    observables = Observables(
        grid=tuple(density[name][()] for name in "xy" if name in density),
        up=density["up"][()],
        down=density["down"][()],
        pair_density=pair["values"][()],
        held=pair["r0"][()] if "r0" in pair else None,
        potential=density["potential"][()],
        kinetic_energy=summary.kinetic_energy,
        external_energy=summary.external_energy,
        spin_squared=summary.spin_squared,
        rs=summary.rs,
    )
    return Result(
        spec=parse_spec(file["spec"].asstr()[()]),
        summary=summary,
        history=History(*(file["history"][field.name][()].tolist() for field in fields(History))),
        classical_positions=file["classical/positions"][()],
        observables=observables,
        state=_datasets(file["state"]) if with_state else {},
    )


def _datasets(group: h5py.Group) -> dict[str, Array]:
    names: list[str] = []
    group.visit(names.append)
    return {name: group[name][()] for name in names if isinstance(group[name], h5py.Dataset)}
