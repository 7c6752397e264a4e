"""The pieces of work that are measured, each built from a spec in configs/."""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from benchmarks.timing import Work
from wignerci.fem.integrals import assemble
from wignerci.manybody.counting import possible_spins
from wignerci.manybody.davidson import Operator
from wignerci.manybody.layout import Layout, to_vectors
from wignerci.methods.orbital.ci.engine import Engine, Sector
from wignerci.methods.orbital.pairs import OrbitalIntegrals
from wignerci.methods.orbital.workspace import Workspace
from wignerci.methods.selected import Selection
from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.matrix.determinants import expand
from wignerci.methods.selected.matrix.product import SetOperator
from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.relaxed.solver import RelaxedSolver, RelaxedState
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import Configurations
from wignerci.methods.selected.space.sectors import Layouts
from wignerci.results.record import Result
from wignerci.runs import pipeline
from wignerci.runs.setup import build_mesh, build_system, classical_minimum
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources
from wignerci.spec.examples import examples
from wignerci.spec.models import Spec
from wignerci.spec.reading import read_tables, spec_from

Matrix = list[tuple[slice, Block]]


def spec_of(example: str, **overrides: object) -> Spec:
    path, keys = examples()[example], {key.replace("__", "."): x for key, x in overrides.items()}
    return spec_from(read_tables(path), path.parent, keys)


def problem_of(spec: Spec) -> SelectedProblem:
    system, mesh = build_system(spec), build_mesh(spec)
    spins = possible_spins(system.electrons, mesh.size)
    return SelectedProblem(system, assemble(system, mesh), classical_minimum(system, spec), spins)


def whole_run(spec: Spec, resources: Resources) -> Result:
    """From the spec to the result file, in this process."""
    with tempfile.TemporaryDirectory() as folder:
        return pipeline.run(spec, Path(folder) / "result.h5", resources, pipeline.Observer())


def product_with(operator: Operator, dimension: int) -> Work:
    vectors = np.random.default_rng(0).standard_normal((3, 1, dimension))
    return lambda: operator.apply(*vectors)


@dataclass(frozen=True)
class SelectedSet:
    """A state of the default loop, and the work on its leading sector."""

    problem: SelectedProblem
    state: RelaxedState

    @staticmethod
    def steps_of(spec: Spec, resources: Resources) -> list["SelectedSet"]:
        problem = problem_of(spec)
        solver = RelaxedSolver(problem, Selection(spec.solver.tolerance), resources)
        states = [solver.start()]
        while not solver.finished(states[-1]):
            states.append(solver.step(states[-1]))
        return [SelectedSet(problem, state) for state in states]

    @cached_property
    def couplings(self) -> Couplings:
        configurations = Configurations(self.state.rows, self.problem.integrals.group)
        return Couplings(self.problem.tables, configurations)

    @cached_property
    def layout(self) -> Layout:
        return Layouts(self.couplings.configurations).of(self.state.leader.sector)

    @cached_property
    def amplitudes(self) -> Array:
        return self.state.leader.amplitudes[:, :, :1].copy()

    @cached_property
    def vector(self) -> Array:
        return to_vectors(self.layout, self.amplitudes)[0]

    def determinants(self) -> tuple[Array, Array]:
        """Those of the set, and their coefficients in the lowest state."""
        sector, sz = self.state.leader.sector, self.problem.sz
        return expand(self.couplings.configurations, sector, self.amplitudes, sz)

    def operator(self, matrix: Matrix, resources: Resources) -> SetOperator:
        stiffness = np.ones(len(self.state.rows))
        return SetOperator(matrix, self.state.leader.sector, self.layout, stiffness, resources)


class DenseSpace:
    """The symmetric singlets in the `count` lowest one-electron eigenfunctions."""

    def __init__(self, problem: SelectedProblem, count: int, resources: Resources) -> None:
        self.workspace = Workspace(problem, resources)
        basis = self.workspace.basis
        lowest = np.sort(np.argsort(basis.energies)[:count])
        self.irreps: Array = basis.irreps[lowest]
        self.orbitals = basis.to_mesh((np.arange(len(basis.energies))[:, None] == lowest) * 1.0)

    @cached_property
    def engine(self) -> Engine:
        return self.workspace.engine(self.irreps, Sector(0.0, 0, 1))

    @cached_property
    def integrals(self) -> OrbitalIntegrals:
        return self.workspace.transform.integrals(self.orbitals, self.engine.pairs)

    @cached_property
    def operator(self) -> Operator:
        return self.engine.operator(self.integrals, 1.0)

    @property
    def dimension(self) -> int:
        return self.engine.space.layout.dimension

    def product(self) -> Work:
        return product_with(self.operator, self.dimension)
