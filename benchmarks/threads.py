"""Each hot kernel on two threads against one."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cases import DenseSpace, SelectedSet, problem_of, product_with, spec_of
from benchmarks.command import print_header, print_row
from benchmarks.timing import Work, duration, side_by_side
from wignerci.methods.orbital.ci.engine import Sector
from wignerci.methods.orbital.fci.two_electrons import TwoElectrons
from wignerci.methods.orbital.workspace import Workspace
from wignerci.methods.selected.measure.densities import measure
from wignerci.methods.selected.printed.vectors import SparseVectors
from wignerci.methods.selected.relaxed import candidates
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.resources import Resources

_TARGET = 1.7


def report(resources: Resources) -> None:
    print_header("kernel", "one thread", "two threads", "ratio", f"≥ {_TARGET}")
    dot = SelectedSet.steps_of(spec_of("dot-3", solver__tolerance=0.03), resources)[-1]
    wire = SelectedSet.steps_of(spec_of("wire-4-crossover"), resources)[-1]
    with Resources(1, resources.memory) as one, Resources(2, resources.memory) as two:
        works = (
            [*_selected(dot, wire, each), *_orbital(each), *_controls(each)] for each in (one, two)
        )
        for (name, alone), (_, shared) in zip(*works, strict=True):
            slow, fast = side_by_side(alone, shared, budget=4)
            met = "yes" if slow / fast >= _TARGET else "**no**"
            met = "" if name.startswith("For comparison") else met
            print_row(name, duration(slow), duration(fast), f"{slow / fast:.2f}", met)


def _selected(
    dot: SelectedSet, wire: SelectedSet, resources: Resources
) -> Iterator[tuple[str, Work]]:
    problem, couplings, state = dot.problem, dot.couplings, dot.state
    yield "Matrix elements, `dot-3`", lambda: couplings.matrix(resources)
    for name, case in (("dot-3", dot), ("wire-4-crossover", wire)):
        operator = case.operator(case.couplings.matrix(resources), resources)
        yield f"Hc and Sc, `{name}`", product_with(operator, len(operator.compliance))
    outside = candidates.beyond(problem, RowSet(state.rows), state.rows, 1, resources)
    yield (
        "Scoring candidates, `dot-3`",
        lambda: candidates.predicted_gains(couplings, outside, state.sector_states, resources),
    )
    sector, amplitudes = state.leader.sector, dot.amplitudes
    probes = problem.integrals.mesh.pairs_at(problem.minimisers.positions[0, :1])
    yield (
        "Densities, `dot-3`",
        lambda: measure(problem, couplings.configurations, sector, amplitudes, probes, resources),
    )
    determinants, coefficients = wire.determinants()
    vectors = SparseVectors(wire.problem.tables, determinants, np.array([coefficients] * 3))
    chosen = np.sort(np.random.default_rng(0).choice(len(vectors), 5000, replace=False))
    yield (
        "Algorithm 3.2's products, 𝔎 = 5000",
        lambda: vectors.products(chosen, coefficients[chosen], resources),
    )


def _orbital(resources: Resources) -> Iterator[tuple[str, Work]]:
    yield (
        "Dense product, N = 4 in 50",
        DenseSpace(problem_of(spec_of("wire-4")), 50, resources).product(),
    )
    space = DenseSpace(problem_of(spec_of("dot-6")), 28, resources)
    yield "Dense product, N = 6 in 28", space.product()
    vector, pairs = np.random.default_rng(0).random(space.dimension), space.engine.pairs
    yield "Density matrices, N = 6 in 28", lambda: space.engine.density_matrices(vector)
    transform, densities = space.workspace.transform, space.engine.density_matrices(vector)
    yield "Integrals of 28 orbitals", lambda: transform.integrals(space.orbitals, pairs)
    yield (
        "Gradient of 28 orbitals",
        lambda: transform.energy_and_gradient(space.orbitals, pairs, densities),
    )
    problem = problem_of(spec_of("dot-3", system__electrons=2, mesh__nodes=50))
    basis = Workspace(problem, resources).basis
    operator = TwoElectrons(problem.integrals, basis, Sector(0.0, 0, 1), 1.0, resources)
    yield "Two-electron product, 50 × 50", product_with(operator, len(operator.compliance))


def _controls(resources: Resources) -> Iterator[tuple[str, Work]]:
    """What the machine itself gains from a second thread."""
    matrices = np.random.default_rng(0).random((8, 500, 500))
    yield "For comparison: DGEMM", lambda: resources.map(lambda m: m @ m, matrices)
    vectors = np.ones((8, 2**23))
    yield "For comparison: reading memory", lambda: resources.map(np.sum, vectors)
