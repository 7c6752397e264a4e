"""The solver that a spec asks for."""

from dataclasses import replace
from functools import cache
from typing import Any

from wignerci.classical.minimisers import Minimisers
from wignerci.counting import possible_spins
from wignerci.errors import InputError
from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh
from wignerci.fem.two_body import two_body_bytes
from wignerci.manybody.problem import Problem
from wignerci.manybody.solver import Solver
from wignerci.manybody.spin import MOST_ELECTRONS
from wignerci.model.system import System
from wignerci.observables.densities import observation_bytes
from wignerci.orbital.contracted import ContractedSolver
from wignerci.orbital.fci import FullSolver
from wignerci.orbital.hartree_fock import HartreeFockSolver
from wignerci.orbital.workspace import Workspace
from wignerci.runtime.resources import Resources
from wignerci.selected.printed import PrintedSolver
from wignerci.selected.problem import SelectedProblem, Selection
from wignerci.selected.relaxed import RelaxedSolver
from wignerci.spec.models import SolverTable, Spec


def refuse_if_too_large(spec: Spec, mesh: Mesh, resources: Resources) -> None:
    """The limits that can be known before anything is allocated."""
    if spec.system.electrons > MOST_ELECTRONS and spec.solver.method != "hartree-fock":
        raise InputError(
            f"system.electrons: configuration interaction takes at most {MOST_ELECTRONS}, not "
            f"{spec.system.electrons}. Hartree–Fock and `wignerci classical` take more."
        )
    needed = max(
        two_body_bytes(mesh), observation_bytes(mesh, spec.solver.states, resources.threads)
    )
    if needed > resources.array_bytes:
        raise InputError(
            f"solver.max_memory: the program with this mesh alone {resources.shortage(needed)}. "
            "Allow more, or lower mesh.nodes."
        )


def build_solver(
    spec: Spec, system: System, integrals: Integrals, minimisers: Minimisers, resources: Resources
) -> Solver[Any]:
    table, spin = spec.solver, spec.system.spin
    spins = possible_spins(system.electrons, table.orbitals or integrals.mesh.size)
    problem = Problem(
        system, integrals, minimisers, spins if spin is None else [spin], table.states
    )
    workspace = Workspace(problem, resources)
    if table.method == "hartree-fock":
        return HartreeFockSolver(workspace, table.unrestricted, table.tolerance, table.seed)
    # One electron in its best orbitals is the exact answer.
    if table.method == "fci" or (table.method == "contracted" and system.electrons == 1):
        return FullSolver(workspace, table.tolerance, table.seed)
    if table.method == "contracted":
        return ContractedSolver(workspace, table.orbitals, table.tolerance, table.seed)
    if table.relax:
        return RelaxedSolver(
            SelectedProblem(**vars(problem)), _selection(table, problem, resources), resources
        )
    # Single determinants fix only Sz, which every higher spin shares unless a field splits them.
    if not system.zeeman:
        problem = replace(problem, spins=[each for each in spins if each >= problem.sz])
    return PrintedSolver(
        SelectedProblem(**vars(problem)), _selection(table, problem, resources), resources
    )


def _selection(table: SolverTable, problem: Problem, resources: Resources) -> Selection:
    at_sz = Workspace(replace(problem, spins=[problem.sz], states=1), resources)
    mean_field = HartreeFockSolver(at_sz, table.unrestricted, table.tolerance, table.seed)
    return Selection(
        tolerance=table.tolerance,
        delta=table.delta,
        batch=table.batch,
        compression=table.compression,
        may_give_up=table.max_steps is None,
        start_orbitals=cache(mean_field.solve) if table.start == "hartree-fock" else None,
        seed=table.seed,
    )
