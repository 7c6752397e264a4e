"""DMRG against full CI on the same mesh."""

import numpy as np
import pytest

import wignerci
from tests.observables.dense import Dense
from tests.random_problems import random_trap, random_wire
from tests.support import mostly_slow, prepare, pyscf_levels, wire
from wignerci.api import saved_record
from wignerci.manybody.counting import possible_spins
from wignerci.methods.dmrg.start import first
from wignerci.runs.revival import revive
from wignerci.runtime.resources import Resources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
slow = pytest.mark.slow


def energies(result):
    return np.array([state.energy for state in result.summary.states])


@pytest.mark.parametrize(
    ("electrons", "nodes", "order"),
    mostly_slow([(1, 11, 4), (2, 8, 3), (3, 7, 2), (4, 6, 1), (5, 3, 1), (6, 3, 4), (7, 5, 2)], 2),
)
def test_three_levels_of_every_spin_are_those_of_pyscf(solve, electrons, nodes, order):
    formula = random_trap(np.random.default_rng(electrons), 1, 5.0)
    keys = {"potential__omega": None, "potential__formula": formula, "system__alpha": 0.7}
    spec = wire(electrons, nodes, mesh__order=order, solver__method="dmrg", **keys)
    for spin in possible_spins(electrons, nodes):
        exact = pyscf_levels(prepare(spec).problem.integrals, electrons, spin)[0][:3]
        result = solve(spec.changed("system", spin=spin).changed("solver", states=len(exact)))
        assert result.summary.converged
        assert energies(result) == pytest.approx(exact, abs=1e-8)


def assert_honest(result, exact):
    summary, errors = result.summary, energies(result) - exact
    assert summary.converged
    assert -2e-9 < errors.min() <= errors.max() <= 3 * summary.error_estimate + 1e-9
    on_the_way = np.array(result.history.energy) - exact[0]
    assert (on_the_way <= 3 * np.array(result.history.error_estimate) + 1e-9).all()


@pytest.mark.parametrize("seed", mostly_slow(range(200), 0))
def test_error_estimates_are_honest_on_random_wires(solve, seed):
    exact, found = (solve(random_wire(seed, method)) for method in ("fci", "dmrg"))
    assert_honest(found, energies(exact))
    assert found.summary.spin == exact.summary.spin or not found.summary.spin_resolved


@slow
@pytest.mark.parametrize(
    "seed", [k for k in range(80) if random_wire(k, "fci").system.electrons > 3]
)
def test_they_are_honest_when_the_spin_functions_are_too_many_to_follow(solve, seed, monkeypatch):
    """That is so from seven electrons on, where full CI can no longer tell."""
    monkeypatch.setattr(first, "_MOST_SPIN_FUNCTIONS", 1)
    monkeypatch.setattr(first, "_FUNCTIONS_TIMES_SITES", 0)
    exact, found = (solve(random_wire(seed, method)) for method in ("fci", "dmrg"))
    errors = energies(found) - energies(exact)
    assert -2e-9 < errors.min() <= errors.max() <= 3 * found.summary.error_estimate + 1e-9


@pytest.fixture(scope="module")
def pair():
    keys = {"system__alpha": 1.0, "mesh__center": 0.3, "solver__states": 4, "mesh__order": 2}
    specs = (wire(3, 9, solver__method=m, solver__tolerance=1e-12, **keys) for m in ("fci", "dmrg"))
    return [wignerci.run(spec.model_dump(exclude_none=True), threads=1) for spec in specs]


@pytest.mark.parametrize("name", ["density", "spin_density", "pair_density", "natural_occupations"])
def test_what_a_state_tells_is_the_same_as_by_full_ci(pair, name):
    for exact, found in zip(pair[0].states, pair[1].states, strict=True):
        np.testing.assert_allclose(getattr(found, name), getattr(exact, name), atol=1e-6)


def test_dipoles_are_the_same_but_for_the_signs_of_the_states(pair):
    np.testing.assert_allclose(abs(pair[1].dipoles), abs(pair[0].dipoles), atol=1e-6)


def test_correlations_and_entanglement_are_those_of_the_dense_tensor(pair):
    """In the functions orthogonalised from the left, which are the sites."""
    dense = Dense(revive(saved_record(pair[0]), Resources(1, 2**32)).states()[0])
    factor, sites = np.linalg.cholesky(dense.overlap), dense.mesh.size
    tensor = np.einsum("ijkabc,il,jm,kn->lmnabc", dense.tensor, factor, factor, factor)
    order = np.indices((sites,) * 3)
    ties = 1 + (order[0] == order[1]) + (order[1] == order[2])
    weights = 6 * ((order[0] <= order[1]) & (order[1] <= order[2])) / ties
    for i, j in ((0, 1), (1, 2), (0, 2)):
        swapped = np.sum(weights[..., None, None, None] * tensor * tensor.swapaxes(3 + i, 3 + j))
        assert pair[1].spin_correlations[i, j] == pytest.approx(swapped / 2 - 1 / 4, abs=1e-6)

    # The mean over the doublet is a pure state of the wire and one more spin on its right.
    doublet = np.stack([tensor, tensor[..., ::-1, ::-1, ::-1]], -1).transpose(0, 3, 1, 4, 2, 5, 6)
    doublet = doublet.reshape(2 * sites, 2 * sites, 2 * sites, 2) / 2**0.5
    for cut, entropy in enumerate(pair[1].states[0].entanglement[1], 1):
        squares = []
        for left, ways in enumerate((1, 3, 3, 1)):
            part = doublet[(slice(2 * cut),) * left + (slice(2 * cut, None),) * (3 - left)]
            values = np.linalg.svd(part.reshape((2 * cut) ** left, -1), compute_uv=False)
            squares += [ways * value**2 for value in values if value > 1e-10]
        assert entropy == pytest.approx(-np.dot(squares, np.log(squares)), abs=1e-5)


@slow
def test_on_a_fair_mesh_the_order_of_the_sites_is_that_of_the_electrons():
    specs = (wire(3, 40, solver__method=m, system__alpha=1.0) for m in ("fci", "dmrg"))
    exact, found = (wignerci.run(spec.model_dump(exclude_none=True)) for spec in specs)
    np.testing.assert_allclose(found.spin_correlations, exact.spin_correlations, atol=2e-3)
