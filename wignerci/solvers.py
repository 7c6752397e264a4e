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
from wignerci.manybody.fillings import find_fillings
from wignerci.manybody.problem import Problem
from wignerci.manybody.scouting import LocalSolver, Scouting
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
    fillings = find_fillings(system, integrals, problem.max_doubles(problem.sz), table.seed)
    problem = replace(problem, fillings=fillings)
    # One electron in its best orbitals is the exact answer.
    if table.method == "fci" or (table.method == "contracted" and system.electrons == 1):
        return FullSolver(Workspace(problem, resources), table.tolerance, table.seed)
    if table.method == "hartree-fock":
        return _mean_field(table, problem, resources)
    solver = _local_solver(table, problem, spins, resources)
    return Scouting(solver, problem, table.tolerance) if len(fillings) > 1 else solver


def _local_solver(
    table: SolverTable, problem: Problem, spins: list[float], resources: Resources
) -> LocalSolver[Any]:
    """`spins` are all that the electrons could have."""
    if table.method == "contracted":
        workspace = Workspace(problem, resources)
        return ContractedSolver(workspace, table.orbitals, table.tolerance, table.seed)
    # Single determinants fix only Sz, which every higher spin shares unless a field splits them.
    if not (table.relax or problem.system.zeeman):
        problem = replace(problem, spins=[each for each in spins if each >= problem.sz])
    return (RelaxedSolver if table.relax else PrintedSolver)(
        SelectedProblem(**vars(problem)), _selection(table, problem, resources), resources
    )


def _mean_field(table: SolverTable, problem: Problem, resources: Resources) -> HartreeFockSolver:
    workspace = Workspace(problem, resources)
    return HartreeFockSolver(workspace, table.unrestricted, table.tolerance, table.seed)


def _selection(table: SolverTable, problem: Problem, resources: Resources) -> Selection:
    mean_field = _mean_field(table, replace(problem, spins=[problem.sz], states=1), resources)
    return Selection(
        tolerance=table.tolerance,
        delta=table.delta,
        batch=table.batch,
        compression=table.compression,
        may_give_up=table.max_steps is None,
        start_orbitals=cache(mean_field.solve) if table.start == "hartree-fock" else None,
        seed=table.seed,
    )
