"""The solver that a spec asks for."""

from typing import Any

from wignerci.classical.minimisers import Minimisers
from wignerci.classical.structure import zero_point_width
from wignerci.errors import InputError
from wignerci.fem.integrals import Integrals
from wignerci.fem.mesh import Mesh
from wignerci.fem.two_body import two_body_bytes
from wignerci.manybody.solver import Solver
from wignerci.manybody.spin import possible_spins
from wignerci.model.system import System
from wignerci.observables.densities import observation_bytes
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import PROGRAM_BYTES, Resources
from wignerci.selected.configurations import MOST_ELECTRONS
from wignerci.selected.printed import PrintedSolver
from wignerci.selected.problem import SelectedProblem, Selection
from wignerci.selected.relaxed import RelaxedSolver
from wignerci.spec.models import Spec


def refuse_if_too_large(spec: Spec, mesh: Mesh, resources: Resources) -> None:
    """The limits that can be known before anything is allocated."""
    if spec.system.electrons > MOST_ELECTRONS:
        raise InputError(
            f"system.electrons: configuration interaction takes at most {MOST_ELECTRONS}, not "
            f"{spec.system.electrons}. `wignerci classical` takes more."
        )
    needed = max(two_body_bytes(mesh), observation_bytes(mesh, resources.threads))
    if needed > resources.array_bytes:
        raise InputError(
            f"solver.max_memory: the program and this mesh alone need "
            f"{(needed + PROGRAM_BYTES) / GIB:.3g} GiB, and {resources.memory / GIB:.3g} GiB is "
            "allowed. Allow more, or lower mesh.nodes."
        )


def build_solver(
    spec: Spec, system: System, integrals: Integrals, minimisers: Minimisers, resources: Resources
) -> Solver[Any]:
    table, wanted = spec.solver, spec.system.spin
    spins = possible_spins(system.electrons, integrals.mesh.size)
    if wanted is not None:
        # Single determinants fix only Sz, which every higher spin shares.
        spins = [wanted] if table.relax else [spin for spin in spins if spin >= wanted]
    width = zero_point_width(system, minimisers.positions[0])
    problem = SelectedProblem(integrals, minimisers, width, spins)
    settings = Selection(
        tolerance=table.tolerance,
        delta=table.delta,
        batch=table.batch,
        compression=table.compression,
        may_give_up=table.max_steps is None,
        seed=table.seed,
    )
    if table.relax:
        return RelaxedSolver(problem, settings, resources)
    return PrintedSolver(problem, settings, resources)
