import numpy as np
import pytest
import scipy.linalg

from tests.support import dot, mostly_slow, prepare, pyscf_levels, wire
from wignerci.manybody.counting import possible_spins
from wignerci.runtime.errors import StopReason

# From an independent implementation, itself checked against brute force and PySCF.
EXACT = [
    (wire(3), 4.544578702, 1.5),
    (wire(3, system__spin=0.5), 4.569901517, 0.5),
    (wire(4), 8.576211605, 2),
    (wire(5), 13.801302489, 2.5),
    (dot(3), 4.093374811, 0.5),
]


@pytest.mark.parametrize(("spec", "energy", "spin"), EXACT)
def test_small_problems_give_the_reference_energies(solve, spec, energy, spin):
    summary = solve(spec).summary
    assert summary.energy == pytest.approx(energy, abs=2e-9)
    assert (summary.converged, summary.spin, summary.spin_resolved) == (True, spin, True)


@pytest.mark.parametrize(
    ("make", "electrons", "nodes", "keys"),
    mostly_slow(
        [
            (wire, 3, 12, {}),
            (wire, 4, 8, {"system__alpha": 1.0}),
            (wire, 6, 6, {"mesh__center": 0.7}),
            (wire, 3, 11, {"mesh__order": 3}),
            (dot, 3, 3, {}),
            (dot, 4, 3, {"mesh__half_width": 2.0}),
            (dot, 2, [5, 4], {"mesh__half_width": [3.0, 2.0], "interaction__kind": "soft-coulomb"}),
        ],
        3,
        4,
    ),
)
def test_every_spin_agrees_with_pyscf_and_the_lowest_is_found(solve, make, electrons, nodes, keys):
    integrals = prepare(make(electrons, nodes, **keys)).problem.integrals
    exact = {}
    for spin in possible_spins(electrons, integrals.mesh.size):
        exact[spin] = pyscf_levels(integrals, electrons, spin)[0][0]
        summary = solve(make(electrons, nodes, system__spin=spin, **keys)).summary
        assert summary.energy == pytest.approx(exact[spin], abs=1e-8)
        assert summary.spin_squared == pytest.approx(spin * (spin + 1), abs=1e-10)
    summary = solve(make(electrons, nodes, **keys)).summary
    assert summary.energy == pytest.approx(min(exact.values()), abs=1e-8)
    assert summary.spin == min(exact, key=exact.get)


@pytest.mark.parametrize(
    ("spec", "occupations"),
    [
        (wire(1, 40), [1]),
        (dot(1, [9, 6]), [1]),
        (wire(1, 1), [1]),
        (wire(5, 14, interaction__strength=0.0), [2, 2, 1]),
        (wire(3, 14, interaction__strength=0.0, system__spin=1.5), [1, 1, 1]),
        (dot(3, 5, interaction__strength=0.0, system__alpha=2.0), [2, 1]),
    ],
)
def test_free_electrons_fill_the_lowest_orbitals(solve, spec, occupations):
    integrals = prepare(spec).problem.integrals
    h, s = (integrals.mesh.matrix(p).toarray() for p in (integrals.one_body, integrals.overlap))
    summary = solve(spec).summary
    expected = scipy.linalg.eigvalsh(h, s)[: len(occupations)] @ occupations
    assert summary.converged
    assert summary.energy == pytest.approx(expected, abs=1e-8)
    assert summary.interaction_energy == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("spec", [wire(2, 1), wire(8, 4), dot(8, 2), wire(5, 5, system__spin=2.5)])
def test_a_full_mesh_has_one_determinant(solve, spec):
    summary = solve(spec).summary
    exact = pyscf_levels(prepare(spec).problem.integrals, spec.system.electrons, summary.spin)[0]
    assert (summary.determinants, summary.converged) == (1, True)
    assert summary.energy == pytest.approx(exact[0], abs=1e-10)


def test_bare_coulomb_in_a_polarised_wire_is_the_limit_of_no_softening(solve):
    bare = wire(system__spin=1.5, interaction__kind="coulomb", interaction__softening=None)
    soft = wire(system__spin=1.5, interaction__softening=1e-6)
    assert solve(bare).summary.energy == pytest.approx(solve(soft).summary.energy, abs=1e-8)


def test_spins_that_share_an_energy_are_reported_as_not_resolved(solve):
    summary = solve(dot(4, 3, interaction__strength=0.0)).summary
    assert summary.converged
    assert not summary.spin_resolved
    assert any("spin is not resolved" in warning for warning in summary.warnings)


def test_a_polarised_ground_state_in_1d_is_put_down_to_the_mesh(solve):
    assert any("effect of the mesh" in warning for warning in solve(wire()).summary.warnings)


def test_a_degenerate_ground_state_is_reported(solve):
    summary = solve(dot(3, 3, system__alpha=1.6)).summary
    levels = pyscf_levels(prepare(dot(3, 3, system__alpha=1.6)).problem.integrals, 3, 0.5)[0]
    assert levels[1] - levels[0] < 1e-9
    assert summary.degeneracy == 2


def test_a_step_adds_at_most_a_batch_and_never_raises_the_energy(solve):
    history = solve(wire(4, 20, solver__batch=100, solver__max_steps=12)).history
    assert (np.diff(history.determinants) > 0).all()
    assert np.diff(history.determinants).max() <= 100
    assert (np.diff(history.energy) < 0).all()


def test_the_result_does_not_depend_on_the_threads(solve):
    spec = wire(4, 30, solver__tolerance=1e-5)
    assert solve(spec, threads=1).history.energy == solve(spec, threads=3).history.energy


def test_a_tolerance_below_rounding_stalls_instead_of_looping(solve):
    summary = solve(wire(2, 6, system__alpha=1e6, solver__tolerance=1e-12)).summary
    assert summary.stop_reason is StopReason.STALLED


@pytest.mark.slow
@pytest.mark.parametrize(("electrons", "spin"), [(4, 0), (4, 1), (4, 2), (5, 1.5), (5, 2.5)])
def test_each_spin_of_the_reference_wires_agrees_with_pyscf(solve, electrons, spin):
    spec = wire(electrons, system__spin=spin)
    exact = pyscf_levels(prepare(spec).problem.integrals, electrons, spin)[0][0]
    assert solve(spec).summary.energy == pytest.approx(exact, abs=1e-8)
