"""How time and memory grow with the determinants and with the mesh."""

import math
from typing import NamedTuple

from benchmarks.cases import DenseSpace, SelectedSet, problem_of, product_with, spec_of, whole_run
from benchmarks.command import print_header, print_row
from benchmarks.ratios import product_flops
from benchmarks.timing import Work, peak_bytes, side_by_side
from wignerci.fem.integrals import assemble
from wignerci.manybody.counting import count_determinants
from wignerci.methods.selected import Selection
from wignerci.methods.selected.relaxed.solver import RelaxedSolver
from wignerci.runs.setup import build_mesh, build_system
from wignerci.runtime.resources import Resources

# 9,025 nodes against 900.
_MESHES = (30, 95)


class Job(NamedTuple):
    """`size` counts determinants or nodes, and `work` what the algorithm has to do for them."""

    size: int
    work: float
    run: Work


def report(resources: Resources) -> None:
    steps = SelectedSet.steps_of(spec_of("wire-4-crossover"), resources)
    final = steps[-1].state.spectrum.determinants
    tenth = min(steps, key=lambda s: abs(math.log(10 * s.state.spectrum.determinants / final)))
    dot = problem_of(spec_of("dot-6"))
    spaces = [DenseSpace(dot, count, resources) for count in (19, 28)]
    print_header("job", "grows in", "size", "work", "time", "memory", "work is counted in")
    for name, grows, unit, jobs in (
        ("`selected`: matrix and one product", "determinants", "matrix elements",
         [_set_job(case, resources) for case in (tenth, steps[-1])]),
        ("Dense product, N = 6", "determinants", "multiplications", map(_dense_job, spaces)),
        ("The integrals of the mesh", "nodes", "nodes", map(_mesh_job, _MESHES)),
        ("`contracted` run, N = 3 in 12 orbitals", "nodes", "nodes · log(nodes), for the FFT",
         [_contracted_job(nodes, resources) for nodes in _MESHES]),
    ):  # fmt: skip
        small, large = jobs
        before, after = side_by_side(small.run, large.run)
        memory = peak_bytes(large.run) / peak_bytes(small.run)
        ratios = (large.size / small.size, large.work / small.work, after / before, memory)
        print_row(name, grows, *(f"× {ratio:.1f}" for ratio in ratios), unit)

    print()
    print_header("method", "problem", "determinants", "peak bytes for each")
    for name, case in (
        ("wire-4-crossover", steps[-2]),
        ("dot-3", SelectedSet.steps_of(spec_of("dot-3", solver__tolerance=0.03), resources)[-1]),
    ):
        _print_step_bytes(name, case, resources)
    spec = spec_of("dot-6-contracted", solver__orbitals=22)
    count, peak = count_determinants(22, 6, 0), peak_bytes(lambda: whole_run(spec, resources))
    print_row("`contracted`", "`dot-6`, singlet, 22 orbitals", f"{count:,}", f"{peak / count:.0f}")


def _print_step_bytes(name: str, case: SelectedSet, resources: Resources) -> None:
    solver, after = RelaxedSolver(case.problem, Selection(1e-5), resources), []
    peak = peak_bytes(lambda: after.append(solver.step(case.state)))
    count = after[0].spectrum.determinants
    print_row("`selected`", f"`{name}`", f"{count:,}", f"{peak / count:.0f}")


def _set_job(case: SelectedSet, resources: Resources) -> Job:
    def run() -> None:
        operator = case.operator(case.couplings.matrix(resources), resources)
        product_with(operator, len(operator.compliance))()

    elements = sum(len(block.column) for _, block in case.couplings.matrix(resources))
    return Job(case.state.spectrum.determinants, elements, run)


def _dense_job(space: DenseSpace) -> Job:
    return Job(count_determinants(len(space.irreps), 6, 0), product_flops(space), space.product())


def _mesh_job(nodes: int) -> Job:
    spec = spec_of("dot-3", mesh__nodes=nodes)
    return Job(nodes**2, nodes**2, lambda: assemble(build_system(spec), build_mesh(spec)).group)


def _contracted_job(nodes: int, resources: Resources) -> Job:
    spec = spec_of("dot-3", mesh__nodes=nodes, solver__method="contracted", solver__orbitals=12)
    return Job(nodes**2, nodes**2 * math.log(nodes), lambda: whole_run(spec, resources))
