"""A magnetic field, for every method."""

import numpy as np
import pytest
import scipy.linalg

from tests.support import (
    all_determinants,
    brute_force_matrices,
    dot,
    integrate,
    mostly_slow,
    prepare,
)

METHODS = ["selected", "fci", "contracted"]
SKEW = {"potential__omega": None, "potential__formula": "0.4*(x - 0.3)^2 + 0.6*y^2 + 0.1*x*y"}


def in_field(electrons, nodes, **keys):
    usual = {"system__alpha": 1.0, "mesh__half_width": 2.5, "field__magnetic": 1.3}
    return dot(electrons, nodes, **usual | keys)


def exact_levels(spec):
    """At the lowest Sz every multiplet appears once."""
    integrals, electrons = prepare(spec).problem.integrals, spec.system.electrons
    determinants = all_determinants(integrals.mesh.size, electrons, electrons % 2 / 2)
    return scipy.linalg.eigvalsh(*brute_force_matrices(integrals, determinants))


@pytest.mark.parametrize("sign", [1, -1])
def test_one_electron_has_the_fock_darwin_levels_and_their_angular_momenta(solve, sign):
    keys = {"potential__omega": 0.5, "mesh__half_width": 4.5, "mesh__order": 4}
    spec = in_field(
        1, 39, field__magnetic=sign * 1.5, solver__method="fci", solver__states=3, **keys
    )
    states = solve(spec).summary.states
    assert [s.energy for s in states] == pytest.approx([1.25, 1.75, 2.25], abs=1e-4)
    assert [s.angular_momentum for s in states] == pytest.approx([0, -sign, -2 * sign], abs=1e-3)


@pytest.mark.parametrize(
    ("electrons", "nodes", "keys"),
    mostly_slow(
        [
            (1, 4, SKEW),
            (2, 4, {}),
            (2, [3, 5], SKEW | {"mesh__order": 2}),
            (3, 3, {}),
            (4, [3, 2], SKEW),
        ],
        0,
        2,
    ),
)
def test_all_ci_methods_match_brute_force_and_each_other(solve, electrons, nodes, keys):
    keys = keys | {"solver__states": 3, "solver__tolerance": 1e-11}
    exact = exact_levels(in_field(electrons, nodes, **keys))[:3]
    results = [solve(in_field(electrons, nodes, solver__method=m, **keys)) for m in METHODS]
    for result in results:
        assert [state.energy for state in result.summary.states] == pytest.approx(exact, abs=1e-9)
        for ours, theirs in zip(result.observed, results[0].observed, strict=True):
            assert integrate(ours.density, ours.grid) == pytest.approx(electrons, abs=1e-3)
            for name in ("up", "down", "pair_density", "kinetic_energy", "angular_momentum"):
                np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)


@pytest.mark.parametrize("start", ["classical", "hartree-fock"])
def test_the_printed_algorithm_descends_to_the_complex_ground_state(solve, start):
    keys = {"solver__relax": False, "solver__start": start, "solver__tolerance": 1e-6}
    spec = in_field(2, 4, field__magnetic=0.5, solver__compression=0.0, **keys, **SKEW)
    summary = solve(spec).summary
    assert summary.converged
    assert summary.energy == pytest.approx(exact_levels(spec)[0], abs=1e-6)


def test_hartree_fock_is_the_best_determinant_of_complex_orbitals(solve):
    """Three polarised electrons on four nodes leave one hole, so one determinant is exact."""
    keys = {"system__spin": 1.5, **SKEW}
    mean_field, exact = (
        solve(in_field(3, 2, solver__method=method, **keys)).summary
        for method in ("hartree-fock", "fci")
    )
    assert mean_field.energy == pytest.approx(exact.energy, abs=1e-8)
    assert mean_field.angular_momentum == pytest.approx(exact.angular_momentum, abs=1e-4)
    assert abs(exact.angular_momentum) > 0.01


def test_optimised_orbitals_follow_the_field(solve):
    """Two polarised electrons in two orbitals are a Hartree–Fock state."""
    keys = {"system__spin": 1.0, "solver__tolerance": 1e-7, **SKEW}
    mean_field = solve(in_field(2, 9, solver__method="hartree-fock", **keys)).summary
    contracted = solve(in_field(2, 9, solver__method="contracted", solver__orbitals=2, **keys))
    assert contracted.summary.energy == pytest.approx(mean_field.energy, abs=1e-4)


def test_the_energy_follows_the_field_as_its_angular_momentum_says(solve):
    """dE/dB = L_z/2 + B⟨r²⟩/4, by the theorem of Hellmann and Feynman."""
    below, here, above = (
        solve(in_field(2, 7, field__magnetic=b, solver__method="fci")) for b in (2.999, 3.0, 3.001)
    )
    x, y = grid = here.observables.grid
    spread = integrate(here.observables.density * (x[:, None] ** 2 + y**2), grid)
    slope = (above.summary.energy - below.summary.energy) / 0.002
    assert here.summary.angular_momentum < -0.1
    assert slope == pytest.approx(here.summary.angular_momentum / 2 + 0.75 * spread, abs=1e-3)


def test_moving_the_device_does_not_change_its_energy(solve):
    def energy(x, y):
        formula = f"0.4*(x - {x} - 0.3)^2 + 0.6*(y - {y})^2 + 0.02*(x - {x})^3"
        keys = {"potential__omega": None, "potential__formula": formula, "mesh__center": [x, y]}
        return solve(in_field(2, 7, solver__method="fci", **keys)).summary.energy

    assert energy(40.0, -25.0) == pytest.approx(energy(0.0, 0.0), abs=1e-7)
