"""The paths that keep h sparse, each against one that does not."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

from tests.support import dense_integrals, dot, mostly_slow, prepare, run
from wignerci.exports.natural import natural_integrals
from wignerci.fem import convolution
from wignerci.manybody.problem import Problem
from wignerci.methods.orbital import workspace
from wignerci.methods.orbital.ci.engine import Sector
from wignerci.methods.orbital.fci.two_electrons import TwoElectrons
from wignerci.methods.orbital.mesh.cholesky import Cholesky, cholesky_bytes
from wignerci.methods.orbital.mesh.sparse_basis import SparseBasis
from wignerci.methods.orbital.optimisation import seeds
from wignerci.methods.orbital.pairs import OrbitalPairs
from wignerci.results.hdf5 import read_result
from wignerci.runtime.resources import Resources

POTENTIALS = {
    "ring": "(x^2 + y^2 - 4)^2 / 4",
    "both diagonals": "min((x - 1.5)^2 + (y - 1.5)^2, (x + 1.5)^2 + (y + 1.5)^2)",
    "one diagonal": "x^2 + y^2 + x*y + x + y",
    "half turn": "x^2 + 2*y^2 + x*y",
    "x mirror": "x^2 + y^2 + 0.1*x^2*y",
    "y mirror": "x^2 + y^2 + 0.1*x*y^2",
    "none": "x^2 + y^2 + 0.6*x*y + 0.4*x + 0.04*y^3",
}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def spec_in(shape, electrons, nodes, order=1, field=0.0, method="fci", **keys):
    trap = {"potential__omega": None, "potential__formula": POTENTIALS.get(shape, shape)}
    keys |= {"mesh__order": order, "field__magnetic": field, "solver__method": method}
    return dot(electrons, nodes, system__alpha=1.0, **trap, **keys)


def workspace_of(spec):
    calculation = prepare(spec)
    parts = (
        calculation.problem.system,
        calculation.problem.integrals,
        calculation.problem.minimisers,
    )
    return workspace.Workspace(Problem(*parts, [0.0]), Resources(2, 2**32))


def pencil_of(spec):
    integrals = prepare(spec).problem.integrals
    return tuple(map(integrals.mesh.matrix, (integrals.one_body, integrals.overlap)))


def dense_levels(spec):
    return scipy.linalg.eigvalsh(*(matrix.toarray() for matrix in pencil_of(spec)))


def energies(result):
    return [state.energy for state in result.summary.states]


@pytest.fixture
def always_sparse(monkeypatch):
    monkeypatch.setattr(workspace, "_MOST_DENSE", 0)


@pytest.mark.parametrize(
    ("shape", "order", "field"),
    [("both diagonals", 2, 0.0), ("none", 3, 1.0), slow("ring", 4, 0.0), slow("0*x", 1, 4.0)],
)
def test_one_electron_has_the_levels_of_the_dense_matrix(solve, always_sparse, shape, order, field):
    spec = spec_in(shape, 1, 11, order, field, solver__states=5)
    assert energies(solve(spec)) == pytest.approx(dense_levels(spec)[:5], abs=1e-9)


def test_the_sparse_basis_is_orthonormal_and_knows_h(always_sparse):
    spec = spec_in("half turn", 1, [11, 9], 2, field=0.7)
    basis, (h, s) = workspace_of(spec).basis, pencil_of(spec)
    assert isinstance(basis, SparseBasis)
    units = np.eye(99, dtype=complex)
    functions = basis.to_mesh(units)
    np.testing.assert_allclose(basis.from_dual(s @ functions), units, atol=1e-12)
    h, lowest = functions.conj().T @ h @ functions, basis.lowest(6, 1e-12)
    np.testing.assert_allclose(lowest.energies, dense_levels(spec)[:6], atol=1e-11)
    states = lowest.coefficients
    np.testing.assert_allclose(h @ states, states * lowest.energies, atol=1e-9)
    root, adjoint = (basis.inverse_root(units, np.full(99, 4.0), turn) for turn in (False, True))
    np.testing.assert_allclose(adjoint, root.conj().T, atol=1e-12)
    shifted = h + (4 - lowest.energies[0]) * units
    np.testing.assert_allclose(adjoint @ shifted @ root, units, atol=1e-3)


def test_a_factor_retreats_until_it_lies_below_every_level():
    spec = spec_in("none", 1, 9)
    (h, s), levels = pencil_of(spec), dense_levels(spec)
    factor = Cholesky.below((h, s), levels[5], 1e-3)
    assert factor.level < levels[0]
    np.testing.assert_allclose(
        factor.solve((h - factor.level * s).toarray()), np.eye(81), atol=1e-9
    )
    assert factor.upper.data.nbytes + factor.upper.indices.nbytes < cholesky_bytes((h, s))[0]


@pytest.mark.parametrize(
    ("method", "keys"), [("contracted", {"solver__orbitals": 4}), slow("hartree-fock", {})]
)
def test_orbitals_end_the_same_in_either_basis(solve, monkeypatch, method, keys):
    spec = spec_in("half turn", 2, 7, 2, 0.5, method, system__spin=0, **keys)
    dense = solve(spec).summary.energy
    monkeypatch.setattr(workspace, "_MOST_DENSE", 0)
    assert solve(spec).summary.energy == pytest.approx(dense, abs=1e-8)


@pytest.mark.parametrize(("electrons", "method"), [(1, "fci"), slow(2, "hartree-fock")])
def test_a_sparse_run_resumes_bit_for_bit(tmp_path, always_sparse, electrons, method):
    spec = spec_in("none", electrons, 9, field=1.0, method=method)
    whole = run(spec, tmp_path / "whole.h5")
    run(spec.changed("solver", max_steps=1), tmp_path / "parts.h5")
    assert whole.summary.steps > 1
    assert run(spec, tmp_path / "parts.h5", threads=1).history.energy == whole.history.energy


def test_a_state_in_a_stored_dense_basis_resumes(tmp_path, monkeypatch):
    spec = spec_in("none", 1, 9, field=1.0, solver__states=2)
    run(spec.changed("solver", max_steps=1), tmp_path / "a.h5")
    monkeypatch.setattr(workspace, "_MOST_DENSE", 0)
    assert energies(run(spec, tmp_path / "a.h5")) == pytest.approx(dense_levels(spec)[:2], abs=1e-9)


def test_exported_orbitals_are_filled_up_with_the_lowest_states(tmp_path, always_sparse):
    spec = spec_in("none", 1, 9)
    run(spec, tmp_path / "a.h5")
    saved = read_result(tmp_path / "a.h5", with_state=True)
    found = natural_integrals(saved, 0, 6, Resources(1, 2**32))[0].one_body
    np.testing.assert_allclose(np.linalg.eigvalsh(found), dense_levels(spec)[:6], atol=1e-8)


def test_condensed_seeds_span_the_same_orbitals(monkeypatch):
    space = workspace_of(spec_in("ring", 2, 15, method="contracted"))
    whole = seeds.classical_orbitals(space, space.problem.starts, 5)[0]
    monkeypatch.setattr(seeds, "_MOST_NUMBERS", 0)
    condensed = seeds.classical_orbitals(space, space.problem.starts, 5)[0]
    assert not np.array_equal(whole, condensed)
    np.testing.assert_allclose(scipy.linalg.svdvals(whole.T @ condensed), 1, atol=1e-4)


@pytest.mark.parametrize(
    ("shape", "nodes", "order", "field"),
    mostly_slow(
        [
            ("ring", [3, 7], 4, 0.0),
            ("ring", [5, 2], 3, 0.0),
            ("both diagonals", 3, 2, 0.0),
            ("one diagonal", 4, 1, 0.0),
            ("half turn", [5, 3], 1, 0.8),
            ("x mirror", [4, 3], 1, 0.0),
            ("y mirror", [2, 9], 1, 0.0),
        ],
        3,
        4,
        5,
        6,
    ),
)
def test_two_electrons_have_the_spectrum_of_the_four_index_matrix(shape, nodes, order, field):
    space = workspace_of(spec_in(shape, 2, nodes, order, field))
    integrals, basis, size = space.problem.integrals, space.eigenbasis, space.size
    s, h, eri = dense_integrals(integrals)
    matrix = np.kron(h, s) + np.kron(s, h) + eri.transpose(0, 2, 1, 3).reshape(size**2, -1)
    found = []
    for sector in (Sector(spin, k, 1) for spin in (0.0, 1.0) for k in range(basis.mirrors.count)):
        operator = TwoElectrons(integrals, basis, sector, 1.0, Resources(1, 0))
        units = np.eye(len(operator.compliance), dtype=space.dtype)
        operator.apply(units, own := np.empty_like(units), units)
        found.extend(np.linalg.eigvalsh(own))
    np.testing.assert_allclose(np.sort(found), scipy.linalg.eigvalsh(matrix, np.kron(s, s)), 1e-11)


@pytest.mark.parametrize("most_direct", [0, 64], ids=["by FFT", "by matrices"])
def test_complex_integrals_match_the_four_index_sum(monkeypatch, most_direct):
    monkeypatch.setattr(convolution, "_MOST_DIRECT", most_direct)
    space = workspace_of(spec_in("none", 2, [8, 5], 3, field=1.0))
    orbitals = space.basis.to_mesh(space.basis.lowest(3).coefficients)
    found = space.transform.integrals(orbitals, OrbitalPairs(np.zeros(3, int), 1, complex))
    eri, both = dense_integrals(space.problem.integrals)[2], [orbitals.conj(), orbitals]
    expected = np.einsum("ijkl,ia,jb,kc,ld->abcd", eri, *both, *both, optimize=True)
    np.testing.assert_allclose(found.read(tuple(np.indices(expected.shape))), expected, atol=1e-12)


@pytest.mark.slow
def test_400_by_400_nodes_give_the_fock_darwin_levels(solve):
    result = solve(spec_in("(x^2 + y^2) / 2", 1, 399, 4, 1.5, mesh__half_width=6, solver__states=3))
    assert energies(result) == pytest.approx([1.25, 1.75, 2.25], abs=1e-8)
    assert result.summary.peak_memory_gib < 4


@pytest.mark.slow
def test_a_small_exchange_splitting_reaches_its_continuum_value(solve):
    keys = {
        "system__alpha": None,
        "material__mass": 0.19,
        "material__permittivity": 11.7,
        "interaction__kind": "soft-coulomb",
        "interaction__softening": 6,
        "potential__omega": None,
        "potential__formula": "0.01994760017 * ((x^2 - 900)^2 / 3600 + y^2) + 0.02*x",
        "mesh__half_width": [75, 48],
    }
    spec = dot(2, [43, 27], mesh__order=4, solver__method="fci", solver__states=2, **keys)
    singlet, triplet = energies(solve(spec))
    assert singlet == pytest.approx(9.9879223, abs=1e-4)
    assert triplet - singlet == pytest.approx(7.6595e-5, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        spec_in("none", 1, 151, 4, 1.0, solver__states=4),
        spec_in("ring", 1, 200),
        spec_in("half turn", 2, 31, 4, 1.0),
        spec_in("x^2 + y^2 + x", 2, 40),
        spec_in("ring", 3, 79, 4, method="contracted", solver__orbitals=6),
        spec_in("none", 3, 60, 1, 1.0, method="hartree-fock"),
    ],
)
def test_the_memory_estimate_is_an_upper_bound(spec):
    tracemalloc.start()
    try:
        calculation = prepare(spec)
        solver = calculation.solver
        state = solver.start()
        while not solver.finished(state):
            state = solver.step(state)
        calculation.observe(state, state.spectrum.lowest(calculation.problem.states))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < solver.initial_size().bytes
