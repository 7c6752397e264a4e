import numpy as np
import pytest

from wignerci.manybody.counting import possible_spins
from wignerci.manybody.spin import total_spin_basis

CASES = [(n, spin) for n in range(1, 7) for spin in possible_spins(n, n)]


@pytest.mark.parametrize(("electrons", "spin"), CASES)
def test_spin_functions_are_orthonormal_eigenfunctions_at_every_sz(electrons, spin):
    highest = total_spin_basis(electrons, spin, spin)
    for sz in np.arange(spin, -0.1, -1):
        basis = total_spin_basis(electrons, spin, sz)
        unit = np.eye(basis.size)
        np.testing.assert_allclose(basis.functions.T @ basis.functions, unit, atol=1e-13)
        np.testing.assert_allclose(basis.spin_squared, spin * (spin + 1) * unit, atol=1e-13)
        np.testing.assert_allclose(basis.exchanges.own, highest.exchanges.own, atol=1e-13)


def test_reordering_permutes_the_spins_and_gives_the_sign():
    basis = total_spin_basis(5, 0.5, 0.5)
    places = np.array([3, 0, 4, 2, 1])
    moved = np.empty_like(basis.arrangements)
    moved[:, places] = basis.arrangements
    expected = np.linalg.det(np.eye(5)[places]) * basis.functions[basis.index_of(moved)].T
    np.testing.assert_allclose(basis.reordering(places), expected @ basis.functions, atol=1e-13)


def test_a_crowded_mesh_forbids_high_spins():
    assert possible_spins(5, 3) == [0.5]
    assert possible_spins(4, 3) == [0, 1]
