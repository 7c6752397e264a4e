from dataclasses import replace

import numpy as np
import pytest

from tests.support import dense_integrals, dot, prepare, pyscf_levels, wire
from wignerci.fem.integrals import assemble
from wignerci.manybody.counting import count_levels, possible_spins
from wignerci.methods.orbital.ci.engine import Engine, Sector
from wignerci.methods.orbital.fci.two_electrons import TwoElectrons
from wignerci.methods.orbital.mesh.basis import Eigenbasis, Mirrors
from wignerci.methods.orbital.mesh.transform import Transform
from wignerci.methods.orbital.pairs import DensityMatrices, OrbitalPairs
from wignerci.runtime.resources import Resources

RESOURCES = Resources(2, 0)


def parts_of(spec):
    integrals = prepare(spec).problem.integrals
    mirrors = Mirrors.of(integrals.group)
    basis = Eigenbasis.solve(mirrors.pencils(integrals), mirrors, RESOURCES)
    pairs = OrbitalPairs(basis.irreps, basis.mirrors.count)
    return integrals, basis, pairs, Transform(integrals, RESOURCES)


def dense(operator):
    units = np.eye(len(operator.compliance))
    matrix = np.empty_like(units)
    operator.apply(units, matrix, units)
    return matrix


@pytest.mark.parametrize(
    "spec",
    [
        wire(2, 9),
        wire(2, 11, mesh__order=4),
        dot(2, [3, 4]),
        dot(2, [3, 5], mesh__order=2, mesh__center=0.3),
    ],
)
def test_integrals_by_fft_match_the_four_index_sum(spec):
    integrals, basis, pairs, transform = parts_of(spec)
    orbitals = basis.to_mesh(np.eye(integrals.mesh.size))
    found = transform.integrals(orbitals, pairs)
    expected = np.einsum(
        "ijkl,ia,jb,kc,ld->abcd", dense_integrals(integrals)[2], *[orbitals] * 4, optimize=True
    )
    i, j, k, m = np.indices(expected.shape)
    allowed = basis.irreps[i] ^ basis.irreps[j] == basis.irreps[k] ^ basis.irreps[m]
    np.testing.assert_allclose(found.read((i, j, k, m))[allowed], expected[allowed], atol=1e-12)
    np.testing.assert_allclose(expected[~allowed], 0, atol=1e-12)
    np.testing.assert_allclose(found.one_body, np.diag(basis.energies), atol=1e-12)


@pytest.mark.parametrize(
    "spec",
    [
        wire(2, 7),
        dot(2, 3),
        dot(2, [4, 3], mesh__center=[0, 0.5]),
        wire(3, 6),
        wire(5, 5),
        wire(6, 5),
        dot(4, [3, 2]),
    ],
)
def test_the_sectors_together_have_pyscfs_whole_spectrum(spec):
    integrals, basis, pairs, transform = parts_of(spec)
    size, electrons = integrals.mesh.size, spec.system.electrons
    in_orbitals = transform.integrals(basis.to_mesh(np.eye(size)), pairs)
    for spin in possible_spins(electrons, size):
        exact = pyscf_levels(integrals, electrons, spin)[0]
        assert len(exact) == count_levels(size, electrons, spin)
        sectors = [Sector(spin, irrep, 1) for irrep in range(basis.mirrors.count)]
        kinds = [
            [Engine(pairs, electrons, s, RESOURCES).operator(in_orbitals, 1.0) for s in sectors]
        ]
        if electrons == 2:
            kinds.append([TwoElectrons(integrals, basis, s, 1.0, RESOURCES) for s in sectors])
        for operators in kinds:
            matrices = [dense(operator) for operator in operators]
            for matrix in matrices:
                np.testing.assert_allclose(matrix, matrix.T, atol=1e-11)
            spectrum = np.concatenate([np.linalg.eigvalsh(matrix) for matrix in matrices])
            np.testing.assert_allclose(np.sort(spectrum), exact, atol=1e-10)


def test_density_matrices_give_the_expectation_value_of_any_vector():
    integrals, basis, pairs, transform = parts_of(dot(5, [3, 2]))
    orbitals = basis.to_mesh(np.eye(integrals.mesh.size))
    engine = Engine(pairs, 5, Sector(0.5, 1, 1), RESOURCES)
    matrix = dense(engine.operator(transform.integrals(orbitals, pairs), 1.0))
    vector = np.random.default_rng(0).normal(size=len(matrix))
    vector /= np.linalg.norm(vector)
    densities = engine.density_matrices(vector)
    assert transform.energy_and_gradient(orbitals, pairs, densities)[0] == pytest.approx(
        vector @ matrix @ vector
    )
    assert (densities.up.trace(), densities.down.trace()) == pytest.approx((3, 2))


def test_the_orbital_gradient_matches_differences():
    integrals, _, _, transform = parts_of(dot(2, [4, 3]))
    random, pairs = np.random.default_rng(0), OrbitalPairs(np.zeros(3, dtype=int), 1)
    orbitals, change = random.normal(size=(2, integrals.mesh.size, 3))
    densities = DensityMatrices(np.eye(3), np.ones((3, 3)), random.normal(size=pairs.size))
    above, below = (
        transform.energy_and_gradient(orbitals + h * change, pairs, densities)[0]
        for h in (1e-6, -1e-6)
    )
    gradient = transform.energy_and_gradient(orbitals, pairs, densities)[1]
    assert np.vdot(gradient, change) == pytest.approx((above - below) / 2e-6, rel=1e-7)


@pytest.mark.parametrize(("twist", "factors"), [(0.0, 2), (1e-6, 1)])
def test_the_eigenbasis_separates_only_if_the_potential_does(twist, factors):
    calculation = prepare(dot(1, [7, 5], mesh__order=2, mesh__center=[0.0, 0.4]))
    system = replace(
        calculation.problem.system,
        potential=lambda r: (r**2).sum(axis=-1) + twist * r[..., 0] ** 2 * r[..., 1],
    )
    integrals = assemble(system, calculation.problem.integrals.mesh)
    mirrors = Mirrors.of(integrals.group)
    basis = Eigenbasis.solve(mirrors.pencils(integrals), mirrors, RESOURCES)
    assert [len(block.factors) for block in basis.blocks] == [factors] * 2
    (s, h, _), orbitals = dense_integrals(integrals), basis.to_mesh(np.eye(35))
    np.testing.assert_allclose(orbitals.T @ s @ orbitals, np.eye(35), atol=1e-12)
    np.testing.assert_allclose(orbitals.T @ h @ orbitals, np.diag(basis.energies), atol=1e-12)
