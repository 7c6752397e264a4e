"""From a validated spec to its system, its mesh and its solver."""

from collections.abc import Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

import numpy as np

from wignerci.classical.minimisers import Minimisers, find_minimisers
from wignerci.fem.axis import Axis
from wignerci.fem.integrals import assemble, integrals_bytes
from wignerci.fem.mesh import Mesh
from wignerci.fem.sanity import check_interaction, check_potential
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
    """On the spec's mesh. Raises `InputError` where v or w is not finite."""
    system, mesh = system_in(spec, spec.box()), build_mesh(spec)
    if spec.samples is None:
        check_potential(mesh, system.potential)
    if spec.interaction.formula is not None:
        check_interaction(mesh, system.interaction, spec.system.spin == system.electrons / 2)
    return system


def system_in(spec: Spec, box: Sequence[tuple[float, float]]) -> System:
    table, field = spec.material, spec.field.magnetic
    material = Semiconductor(**table.model_dump(exclude={"name"})) if table else None
    alpha = material.alpha if material else spec.system.alpha or 1.0
    form, value = spec.term("potential")
    potential = spec.samples or resolve_name(form.build)(value, alpha)
    form, value = spec.term("interaction")
    coupling = material.coulomb if material and form.key != "formula" else 1.0
    interaction = resolve_name(form.build)(spec.interaction.strength * coupling, value or 0.0)
    return System(
        electrons=spec.system.electrons,
        alpha=alpha,
        potential=potential,
        interaction=interaction,
        lower=tuple(lower for lower, _ in box),
        upper=tuple(upper for _, upper in box),
        magnetic=field * (INVERSE_AREA_PER_TESLA if material else 1.0),
        zeeman=material.zeeman(field) if material else 0.0,
        bohr_radius=material.bohr_radius if material else 1.0,
    )


def build_mesh(spec: Spec) -> Mesh:
    assert spec.mesh.nodes and spec.mesh.order, "The mesh has not been chosen."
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
            f"{spec.system.electrons}. Hartree–Fock, `wignerci classical` and in a wire "
            "DMRG take more."
        )
    observing = observation_bytes(mesh, spec.solver.states, resources.threads)
    subject = "solver.max_memory: the program with this mesh alone"
    held, passing = integrals_bytes(mesh, np.dtype(complex if spec.field.magnetic else float))
    resources.require(held + max(passing, observing), subject, "Allow more, or fewer nodes.")


def competing_spins(spec: Spec) -> list[float]:
    spin = spec.system.spin
    return possible_spins(spec.system.electrons, build_mesh(spec).size) if spin is None else [spin]


def build_problem(spec: Spec, minimisers: Minimisers) -> Problem:
    system = build_system(spec)
    integrals = assemble(system, build_mesh(spec), minimisers.positions)
    problem = Problem(system, integrals, minimisers, competing_spins(spec), spec.solver.states)
    fillings = find_fillings(system, integrals, problem.max_doubles(problem.sz), spec.solver.seed)
    return replace(problem, fillings=fillings)


def build_solver(spec: Spec, problem: Problem, resources: Resources) -> Solver[Any]:
    build = resolve_name(f"{spec.method.package}.solver:build")
    return build(problem, spec.method_keys(), resources)
