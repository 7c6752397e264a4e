"""Our work against PySCF's, SciPy's and the machine's DGEMM."""

import numpy as np

from benchmarks.cases import DenseSpace, SelectedSet, problem_of, spec_of, whole_run
from benchmarks.command import print_header, print_row
from benchmarks.csr import in_sector, on_determinants
from benchmarks.reference import pyscf_product_seconds
from benchmarks.timing import duration, seconds, side_by_side
from wignerci.methods.orbital.ci.space import sorted_tuples
from wignerci.runtime.resources import Resources


def report(resources: Resources) -> None:
    print_header("work", "ours", "against", "ratio", "target", "met")
    wire, dot = spec_of("wire-4"), spec_of("dot-6-contracted")
    in_50 = DenseSpace(problem_of(wire), 50, resources)
    in_28 = DenseSpace(problem_of(dot), 28, resources)

    pyscf_50 = pyscf_product_seconds(in_50, resources.threads)
    (run,) = side_by_side(lambda: whole_run(wire, resources))
    _at_most("The whole `selected` run, `wire-4`", run, pyscf_50, "PySCF, 50 orbitals", 0.25)
    _against_csr(resources)
    (ours_50,) = side_by_side(in_50.product())
    _faster("One `fci` product, singlet", ours_50, pyscf_50, "PySCF, 50 orbitals", 120)

    pyscf_28 = pyscf_product_seconds(in_28, resources.threads)
    (ours_28,) = side_by_side(in_28.product())
    _faster("One product, N = 6 in 28 orbitals", ours_28, pyscf_28, "PySCF, 28 orbitals", 15)
    run = seconds(lambda: whole_run(dot, resources))
    _at_most("The whole run, `dot-6-contracted`", run, pyscf_28, "PySCF, 28 orbitals", 40)

    print()
    print_header("dense product", "GFLOP/s", "DGEMM's GFLOP/s", "share")
    for name, space in (("N = 4 in 50 orbitals", in_50), ("N = 6 in 28 orbitals", in_28)):
        ours, peak = _rates(space, resources)
        print_row(name, f"{ours:.0f}", f"{peak:.0f}", f"{ours / peak:.0%}")


def _against_csr(resources: Resources) -> None:
    """SciPy gets H and S on the set's determinants, and then also reduced by spin and symmetry."""
    final = SelectedSet.steps_of(spec_of("wire-4"), resources)[-1]
    matrix = final.couplings.matrix(resources)
    operator = final.operator(matrix, resources)
    vectors = np.zeros((3, 1, len(operator.compliance)))
    vectors[0] = final.vector
    for name, (h, s, vector) in (
        ("on its determinants", on_determinants(final)),
        ("reduced to the winning sector", in_sector(final, matrix)),
    ):
        ours, theirs = side_by_side(
            lambda: operator.apply(*vectors), lambda h=h, s=s, c=vector: (h @ c, s @ c)
        )
        expected = vectors[1:, 0] @ final.vector
        np.testing.assert_allclose([vector @ (h @ vector), vector @ (s @ vector)], expected)
        _faster("Hc and Sc on its final set", ours, theirs, f"SciPy's CSR, {name}", 2)


def product_flops(space: DenseSpace) -> int:
    """Those of the matrix products alone."""
    states, total = space.engine.space, 0
    for irrep, block in enumerate(space.engine.pairs.blocks):
        strings = sorted_tuples(states.irreps, states.electrons - 2, irrep, states.max_doubles)
        total += 2 * len(strings) * states.spins.size * len(block.first) ** 2
    return total


def _rates(space: DenseSpace, resources: Resources) -> tuple[float, float]:
    size = 1500
    left, right, *outs = np.random.default_rng(0).random((2 + resources.threads, size, size))
    ours, dgemm = side_by_side(
        space.product(), lambda: resources.map(lambda out: np.matmul(left, right, out=out), outs)
    )
    return product_flops(space) / ours / 1e9, 2 * size**3 * len(outs) / dgemm / 1e9


def _at_most(work: str, ours: float, theirs: float, who: str, target: float) -> None:
    ratio = ours / theirs
    _row(work, ours, theirs, who, f"{ratio:.2g} of it", f"≤ {target}", ratio <= target)


def _faster(work: str, ours: float, theirs: float, who: str, target: float) -> None:
    ratio = theirs / ours
    _row(work, ours, theirs, who, f"{ratio:.3g} times faster", f"≥ {target}", ratio >= target)


def _row(
    work: str, ours: float, theirs: float, who: str, ratio: str, target: str, met: bool
) -> None:
    against = f"{who}: {duration(theirs)}"
    print_row(work, duration(ours), against, ratio, target, "yes" if met else "**no**")
