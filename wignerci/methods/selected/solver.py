"""The loop that the keys ask for."""

from dataclasses import replace
from functools import cache
from typing import Any

from wignerci.fem.two_body import two_body_bytes
from wignerci.manybody.counting import possible_spins
from wignerci.manybody.problem import Problem
from wignerci.methods.interface import Solver
from wignerci.methods.multistart import from_every_well
from wignerci.methods.orbital.hartree_fock.solver import HartreeFockSolver
from wignerci.methods.selected import Selection
from wignerci.methods.selected.printed.solver import PrintedSolver
from wignerci.methods.selected.relaxed.solver import RelaxedSolver
from wignerci.methods.selected.search import SelectedProblem
from wignerci.runtime.resources import Resources


def build(problem: Problem, keys: Selection, resources: Resources) -> Solver[Any]:
    subject = "solver.max_memory: the program with this mesh alone"
    resources.require(
        two_body_bytes(problem.integrals.mesh), subject, "Allow more, or fewer nodes."
    )
    mean_field = HartreeFockSolver(replace(problem, spins=[problem.sz], states=1), keys, resources)
    start = cache(mean_field.solve) if keys.start == "hartree-fock" else None
    own = SelectedProblem(**vars(problem))
    # Single determinants fix only Sz, which every higher spin shares unless a field splits them.
    if not (keys.relax or problem.system.zeeman):
        spins = possible_spins(problem.electrons, problem.integrals.mesh.size)
        own = replace(own, spins=[each for each in spins if each >= problem.sz])
    solver = (RelaxedSolver if keys.relax else PrintedSolver)(own, keys, resources, start)
    return from_every_well(solver, problem, keys.tolerance)
