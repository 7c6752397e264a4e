"""From a validated spec to the values that solvers take."""

from typing import Any

from wignerci.classical.minimisers import Minimisers, find_minimisers
from wignerci.fem.axis import Axis
from wignerci.fem.mesh import Mesh
from wignerci.model.interactions import Coulomb
from wignerci.model.potentials import Parabola
from wignerci.model.system import System
from wignerci.spec.models import Spec


def build_system(spec: Spec) -> System:
    axes = build_mesh(spec).axes
    return System(
        electrons=spec.system.electrons,
        alpha=spec.system.alpha,
        potential=Parabola(spec.potential.omega),
        interaction=Coulomb(spec.interaction.strength, spec.interaction.softening or 0.0),
        lower=tuple(axis.lower for axis in axes),
        upper=tuple(axis.upper for axis in axes),
    )


def build_mesh(spec: Spec) -> Mesh:
    table = spec.mesh
    values: list[list[Any]] = [table.center, table.half_width, table.nodes]
    axes = zip(*map(spec.per_axis, values), strict=True)
    return Mesh(tuple(Axis(c - width, c + width, nodes, table.order) for c, width, nodes in axes))


def classical_minimum(spec: Spec) -> Minimisers:
    spacing = min(axis.spacing for axis in build_mesh(spec).axes)
    return find_minimisers(build_system(spec), spacing, spec.solver.seed)
