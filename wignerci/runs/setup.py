"""From a validated spec to its system, its mesh and its solver."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

from wignerci.classical.minimisers import Minimisers, find_minimisers
from wignerci.fem.axis import Axis
from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh
from wignerci.fem.sanity import check_interaction, check_potential
from wignerci.fem.two_body import two_body_bytes
from wignerci.manybody.counting import possible_spins
from wignerci.manybody.fillings import find_fillings
from wignerci.manybody.problem import Problem
from wignerci.methods.interface import Solver
from wignerci.model.semiconductor import INVERSE_AREA_PER_TESLA, Semiconductor
from wignerci.model.system import System
from wignerci.observables.grid import observation_bytes
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources
from wignerci.spec.models import Spec


def build_system(spec: Spec) -> System:
    """Raises `InputError` for a formula that is not finite where it is needed."""
    table = spec.material
    material = Semiconductor(**table.model_dump(exclude={"name"})) if table else None
    field, mesh = spec.field.magnetic, build_mesh(spec)
    alpha = material.alpha if material else spec.system.alpha or 1.0
    form, value = spec.term("potential")
    potential = resolve_name(form.build)(value, alpha) if form.build else value
    form, value = spec.term("interaction")
    coupling = material.coulomb if material and form.key != "formula" else 1.0
    interaction = resolve_name(form.build)(spec.interaction.strength * coupling, value or 0.0)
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


def refuse_if_too_large(spec: Spec, mesh: Mesh, resources: Resources) -> None:
    """The limits that can be known before anything is allocated."""
    if spec.system.electrons > (most := spec.method.most_electrons):
        raise InputError(
            f"system.electrons: {spec.method.name} takes at most {most}, not "
            f"{spec.system.electrons}. Hartree–Fock and `wignerci classical` take more."
        )
    observing = observation_bytes(mesh, spec.solver.states, resources.threads)
    subject = "solver.max_memory: the program with this mesh alone"
    resources.require(max(two_body_bytes(mesh), observing), subject, "Allow more, or fewer nodes.")


def build_solver(
    spec: Spec, system: System, integrals: Integrals, minimisers: Minimisers, resources: Resources
) -> Solver[Any]:
    keys, spin = spec.method_keys(), spec.system.spin
    spins = possible_spins(system.electrons, integrals.mesh.size) if spin is None else [spin]
    problem = Problem(system, integrals, minimisers, spins, keys.states)
    fillings = find_fillings(system, integrals, problem.max_doubles(problem.sz), keys.seed)
    return resolve_name(spec.method.solver)(replace(problem, fillings=fillings), keys, resources)
