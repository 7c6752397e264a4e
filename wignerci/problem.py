"""From a validated spec to the values that solvers take."""

import numpy as np

from wignerci.classical.minimisers import Minimisers, find_minimisers
from wignerci.fem.axis import Axis
from wignerci.fem.mesh import Mesh
from wignerci.fem.sanity import check_interaction, check_potential
from wignerci.model.interactions import Coulomb, Interaction, InteractionFormula, Wire, Yukawa
from wignerci.model.potentials import Parabola, Potential, PotentialFormula
from wignerci.model.semiconductor import INVERSE_AREA_PER_TESLA, Semiconductor
from wignerci.model.system import System
from wignerci.notation.formula import Step, parse_formula
from wignerci.spec.models import Spec, variables_of


def build_system(spec: Spec) -> System:
    """Raises `InputError` for a formula that is not finite where it is needed."""
    table = spec.material
    material = Semiconductor(**table.model_dump(exclude={"name"})) if table else None
    field, mesh = spec.field.magnetic, build_mesh(spec)
    alpha = material.alpha if material else spec.system.alpha or 1.0
    potential, interaction = _potential(spec, alpha), _interaction(spec, material)
    if spec.potential.formula is not None:
        check_potential(mesh, potential)
    if spec.interaction.formula is not None:
        check_interaction(mesh, interaction, spec.system.spin == spec.system.electrons / 2)
    return System(
        electrons=spec.system.electrons,
        alpha=alpha,
        potential=potential,
        interaction=interaction,
        lower=tuple(axis.lower for axis in mesh.axes),
        upper=tuple(axis.upper for axis in mesh.axes),
        magnetic=field * (INVERSE_AREA_PER_TESLA if material else 1.0),
        zeeman=material.zeeman(field) if material else 0.0,
        bohr_radius=material.bohr_radius if material else 1.0,
    )


def build_mesh(spec: Spec) -> Mesh:
    axes = zip(spec.box(), spec.per_axis(spec.mesh.nodes), strict=True)
    return Mesh(tuple(Axis(*ends, nodes, spec.mesh.order) for ends, nodes in axes))


def classical_minimum(system: System, spec: Spec) -> Minimisers:
    spacing = min(axis.spacing for axis in build_mesh(spec).axes)
    return find_minimisers(system, spacing, spec.solver.seed)


def _potential(spec: Spec, alpha: float) -> Potential:
    table = spec.potential
    if spec.samples is not None:
        return spec.samples
    if table.formula is not None:
        return PotentialFormula(_steps(spec, "potential", table.formula))
    if table.confinement is not None:  # v = ½mω₀²r², and m = ħ²/α.
        return Parabola(tuple(np.square(table.confinement) / (2 * alpha)))
    return Parabola(table.omega or 0.0)


def _interaction(spec: Spec, material: Semiconductor | None) -> Interaction:
    table = spec.interaction
    strength = table.strength * (material.coulomb if material else 1.0)
    match table.kind:
        case "coulomb" | "soft-coulomb":
            return Coulomb(strength, table.softening or 0.0)
        case "wire" if table.width:
            return Wire(strength, table.width)
        case "yukawa" if table.screening:
            return Yukawa(strength, table.screening)
        case "formula" if table.formula:
            return InteractionFormula(table.strength, _steps(spec, "interaction", table.formula))
    raise NotImplementedError(f"No interaction is built for kind = {table.kind}.")


def _steps(spec: Spec, table: str, text: str) -> tuple[Step, ...]:
    variables = variables_of(table, spec.system.dimension)
    return parse_formula(text, variables, spec.potential.parameters or {})
