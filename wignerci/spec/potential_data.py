"""A potential's file or arrays, joined to the spec. Only this part of `spec` loads NumPy."""

from pathlib import Path

import numpy as np

from wignerci.model.samples import Samples
from wignerci.potential_files.reading import Request, read_samples
from wignerci.potential_files.region import extent, restrict
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError
from wignerci.spec.models import Spec


def with_file_data(spec: Spec, path: Path, known: dict[str, Spec]) -> Spec:
    """`spec` with the samples in `path`, and with their extent for a box if it gives none.

    `known` keeps earlier outcomes, so that the points of a sweep read their file once.
    """
    mesh, table = spec.mesh, spec.potential.model_dump(exclude={"parameters"})
    key = repr((table, spec.system.dimension, bool(spec.material), mesh.half_width, mesh.center))
    if key not in known:
        known[key] = _read(spec, path)
    found = known[key]
    assert found.samples is not None
    boxed = spec.changed("mesh", half_width=found.mesh.half_width, center=found.mesh.center)
    return boxed.with_samples(found.samples)


def _read(spec: Spec, path: Path) -> Spec:
    table = spec.potential
    choices = (table.column, table.length_unit, table.value_unit)
    request = Request(spec.system.dimension, spec.material is not None, *choices)
    try:
        return _boxed(spec, read_samples(path, request))
    except InputError as error:
        raise InputError(f"potential.file: {path} {error}") from error


def with_arrays(spec: Spec) -> Spec:
    """`spec` with the samples of its keys `x`, `y` and `values`, which then hold no data."""
    axes = tuple(_numbers(spec, key) for key in "xy"[: spec.system.dimension])
    values = _numbers(spec, "values")
    for name, x in zip("xy", axes, strict=False):
        if x.ndim != 1 or len(x) == 0 or not np.isfinite(x).all():
            raise InputError(f"potential.{name}: must be one row of finite coordinates.")
    if values.shape != (shape := tuple(map(len, axes))):
        raise InputError(
            f"potential.values: has the shape {values.shape}, and the coordinates need {shape}. "
            "It is indexed [x, y]."
        )
    try:
        return _boxed(
            spec.changed("potential", x=None, y=None, values="arrays"), Samples(axes, values)
        )
    except InputError as error:
        raise InputError(f"potential.values: {error}") from error


def _numbers(spec: Spec, key: str) -> Array:
    if (given := getattr(spec.potential, key)) is None:
        raise InputError(f"potential.{key}: is required beside potential.values.")
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"potential.{key}: must be an array of real numbers.") from error


def _boxed(spec: Spec, samples: Samples) -> Spec:
    if spec.mesh.half_width is None:
        lower, upper = extent(samples)
        if not 1e-12 < (upper - lower).min() <= abs(np.array([lower, upper])).max() * 2 < 1e12:
            raise InputError("spans no box of a size between 1e-12 and 1e12.")
        half_width, center = ((upper - lower) / 2).tolist(), ((upper + lower) / 2).tolist()
        spec = spec.changed("mesh", half_width=half_width, center=center)
    return spec.with_samples(restrict(samples, *np.array(spec.box()).T))
