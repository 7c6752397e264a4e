"""The data of `potential.file`, joined to its spec. Only this part of `spec` loads NumPy."""

from pathlib import Path

import numpy as np

from wignerci.potential_files.reading import Request, read_samples
from wignerci.potential_files.region import extent, restrict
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
        samples = read_samples(path, request)
        if spec.mesh.half_width is None:
            lower, upper = extent(samples)
            if not 1e-12 < (upper - lower).min() <= abs(np.array([lower, upper])).max() * 2 < 1e12:
                raise InputError("spans no box of a size between 1e-12 and 1e12.")
            half_width, center = ((upper - lower) / 2).tolist(), ((upper + lower) / 2).tolist()
            spec = spec.changed("mesh", half_width=half_width, center=center)
        return spec.with_samples(restrict(samples, *np.array(spec.box()).T))
    except InputError as error:
        raise InputError(f"potential.file: {path} {error}") from error
