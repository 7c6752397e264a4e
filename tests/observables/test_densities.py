import numpy as np
import pytest
from pyscf.fci import direct_spin1
from pyscf.fci.addons import transform_ci
from scipy.interpolate import interpn

from tests.support import dot, integrate, orthonormal_integrals, prepare, pyscf_levels, wire


def hats(axis, x):
    """(points, nodes), written out afresh."""
    distance = abs(np.asarray(x)[:, None] - axis.coordinates) / axis.spacing
    return np.maximum(1 - distance, 0) / np.sqrt(2 * axis.spacing / 3)


@pytest.mark.parametrize(
    "spec",
    [
        wire(3, 8, system__spin=0.5, system__alpha=1.0),
        wire(4, 6, system__spin=1.0, mesh__center=0.5),
        wire(3, 6, system__alpha=2.0, solver__relax=False),
        dot(3, 3, system__spin=1.5, mesh__half_width=2.0),
        dot(3, 3, system__alpha=1.6),
        dot(2, [3, 4], system__spin=1.0),
    ],
)
def test_densities_and_energies_match_pyscf(solve, spec):
    result = solve(
        spec.model_copy(update={"solver": spec.solver.model_copy(update={"tolerance": 1e-12})})
    )
    integrals, electrons, spin = (
        prepare(spec).problem.integrals,
        spec.system.electrons,
        result.summary.spin,
    )
    mesh, observed = integrals.mesh, result.observables
    orbitals, _, eri = orthonormal_integrals(integrals)
    counts = (round(electrons / 2 + spin), round(electrons / 2 - spin))
    vectors = pyscf_levels(integrals, electrons, spin)[1]
    vector = vectors[0]
    if result.summary.degeneracy == 2:  # Take the member that is odd in x.
        mirrored = orbitals.reshape(*mesh.shape, -1)[::-1].reshape(mesh.size, -1)
        mirror = np.linalg.solve(orbitals, mirrored)
        vector = max((v - transform_ci(v, counts, mirror) for v in vectors[:2]), key=np.linalg.norm)
        vector /= np.linalg.norm(vector)
    up, down = direct_spin1.make_rdm1s(vector, mesh.size, counts)
    two = direct_spin1.make_rdm12(vector, mesh.size, counts)[1] / 2

    def orbitals_on(grid):
        values = [hats(axis, x) for axis, x in zip(mesh.axes, grid, strict=True)]
        return (values[0] if len(values) == 1 else np.kron(*values)) @ orbitals

    every = (slice(None, None, 7),) * mesh.dimension
    values = orbitals_on([x[::7] for x in observed.grid])
    for found, matrix in ((observed.up, up), (observed.down, down)):
        expected = np.einsum("pi,ij,pj->p", values, matrix, values)
        np.testing.assert_allclose(found[every].ravel(), expected, atol=3e-6)
    probes = values if observed.held is None else orbitals_on(observed.held[:, None])
    expected = np.einsum("pi,pj,ijkl,qk,ql->pq", values, values, two, probes, probes, optimize=True)
    np.testing.assert_allclose(observed.pair_density[::7, ::7].ravel(), expected.ravel(), atol=3e-6)

    kinetic = orbitals.T @ mesh.matrix(integrals.kinetic) @ orbitals
    assert result.summary.kinetic_energy == pytest.approx(np.sum(kinetic * (up + down)), abs=1e-5)
    assert result.summary.interaction_energy == pytest.approx(np.sum(eri * two), abs=1e-5)


@pytest.mark.parametrize("relax", [True, False])
@pytest.mark.parametrize("spec", [wire(1), wire(4, 20), wire(3, 23, mesh__order=2), dot(3, 8)])
def test_densities_count_the_electrons_and_the_pairs(solve, spec, relax):
    limits = spec.solver.model_copy(update={"max_steps": 3, "relax": relax})
    observed, n = (
        solve(spec.model_copy(update={"solver": limits})).observables,
        spec.system.electrons,
    )
    assert integrate(observed.density, observed.grid) == pytest.approx(n, rel=5e-4)
    if observed.held is None:
        total = integrate(observed.pair_density, observed.grid * 2)
        assert total == pytest.approx(n * (n - 1) / 2, rel=1e-3)
    else:
        there = interpn(observed.grid, observed.density, observed.held)[0]
        total = integrate(observed.pair_density, observed.grid)
        assert total == pytest.approx((n - 1) / 2 * there, rel=2e-3)


@pytest.mark.parametrize(
    ("spec", "radius"),
    [
        (wire(1, 47, mesh__order=4, system__alpha=1.0), np.sqrt(np.pi / 2)),
        (dot(1, 31, mesh__order=4, system__alpha=1.0, potential__omega=0.5), np.sqrt(2)),
    ],
)
def test_rs_of_a_gaussian_is_the_closed_form(solve, spec, radius):
    assert solve(spec).summary.rs == pytest.approx(radius, rel=1e-3)
