"""The series of meshes, each as a spec of its own."""

import itertools
from collections.abc import Iterator
from typing import Any

from wignerci.observables.resolution import coarse_mesh
from wignerci.runs.setup import build_mesh, build_system, classical_minimum
from wignerci.runtime.errors import InputError
from wignerci.spec.models import Spec
from wignerci.spec.reading import with_overrides

# Meshes below the spec's own cost little, and give the fit its first points.
_COARSER = 2
_GROWTH = 2**0.5
# With fewer elements, steps of two would distort the series too much.
_MANY_ELEMENTS = 8
# Extrapolation magnifies the solver's error, so each mesh is solved to this share of the tolerance.
_SOLVER_SHARE = 0.15


def refinements(spec: Spec) -> Iterator[Spec]:
    """From the first mesh that resolves the zero-point motion, to the last that a spec allows."""
    system = build_system(spec)
    minimisers = classical_minimum(system, spec)
    order, axes = spec.mesh.order, build_mesh(spec).axes
    keys: dict[str, Any] = {"solver.tolerance": max(_SOLVER_SHARE * spec.solver.tolerance, 1e-12)}
    if spec.system.electrons <= 2 and _is_plain_ci(spec):
        keys["solver.method"] = "fci"
    previous = [0] * len(axes)
    for step in itertools.count(-_COARSER):
        elements = [_scaled(axis.elements, _GROWTH**step) for axis in axes]
        if any(count <= before for count, before in zip(elements, previous, strict=True)):
            continue
        try:
            refined = with_overrides(spec, keys | {"mesh.nodes": [n * order - 1 for n in elements]})
        except InputError:
            if step > 0:
                return
            continue
        if step >= 0 or not coarse_mesh(system, build_mesh(refined), minimisers):
            previous = elements
            yield refined


def _scaled(elements: int, factor: float) -> int:
    """Keeping the parity keeps a kink in the middle of the box on a node, or off it."""
    unit = 2 if elements >= _MANY_ELEMENTS else 1
    return elements + unit * round(elements * (factor - 1) / unit)


def _is_plain_ci(spec: Spec) -> bool:
    """Whether it aims at the exact answer on the mesh, which `fci` then finds sooner."""
    solver = spec.solver
    aims_lower = solver.method == "hartree-fock" or solver.orbitals or not solver.relax
    return not aims_lower and solver.start == "classical"
