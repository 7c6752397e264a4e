"""What all the methods must agree on."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.random_problems import random_problem
from tests.support import dot, mostly_slow, prepare, pyscf_levels, run, wire
from wignerci.manybody.counting import possible_spins
from wignerci.results.hdf5 import read_result

CI_METHODS = ["selected", "fci", "contracted"]
METHODS = [
    {"solver__states": 3},
    {"solver__relax": False, "solver__batch": 50},
    {"solver__start": "hartree-fock", "solver__relax": False},
    {"solver__method": "fci", "solver__states": 2},
    {"solver__method": "contracted", "solver__states": 2},
    {"solver__method": "hartree-fock", "solver__unrestricted": True},
]


@st.composite
def small_problems(draw):
    electrons = draw(st.integers(1, 4))
    keys = {
        "system__alpha": 10 ** draw(st.floats(-1.5, 1)),
        "potential__omega": draw(st.floats(0.1, 1)),
        "mesh__half_width": draw(st.floats(2, 5)),
        "mesh__center": draw(st.sampled_from([0.0, 0.4])),
        "solver__states": 4,
        "solver__tolerance": 1e-8,
    }
    if draw(st.booleans()):
        return wire, electrons, draw(st.integers(5, 7)), keys
    shapes = [[3, 2]] if electrons == 4 else [[3, 3], [3, 2], [2, 4]]
    return dot, electrons, draw(st.sampled_from(shapes)), keys


@pytest.mark.slow
@settings(
    max_examples=10,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(small_problems())
def test_all_ci_methods_agree_with_pyscf_on_four_levels_and_their_spins(solve, problem):
    make, electrons, nodes, keys = problem
    integrals = prepare(make(electrons, nodes, **keys)).problem.integrals
    spins = possible_spins(electrons, integrals.mesh.size)
    exact = {spin: pyscf_levels(integrals, electrons, spin)[0] for spin in spins}
    for method in CI_METHODS:
        summary = solve(make(electrons, nodes, solver__method=method, **keys)).summary
        assert summary.converged
        found = [state.energy for state in summary.states]
        assert found == pytest.approx(np.sort(np.concatenate([*exact.values()]))[:4], abs=3e-8)
        for spin, levels in exact.items():
            of_spin = [state.energy for state in summary.states if state.spin == spin]
            assert of_spin == pytest.approx(levels[: len(of_spin)], abs=3e-8)


@pytest.mark.parametrize("method", [*CI_METHODS, "dmrg"])
def test_every_level_of_a_tiny_problem_can_be_asked_for(solve, method):
    spec = wire(3, 3, solver__states=9, solver__method=method)
    exact = [pyscf_levels(prepare(spec).problem.integrals, 3, spin)[0] for spin in (0.5, 1.5)]
    found = [state.energy for state in solve(spec).summary.states]
    assert found == pytest.approx(np.sort(np.concatenate(exact)), abs=1e-8)


@pytest.mark.parametrize(
    ("make", "electrons", "nodes"),
    mostly_slow(
        [(wire, 1, 9), (wire, 2, 9), (wire, 3, 8), (dot, 1, 4), (dot, 2, 4), (dot, 3, 3)], 1, 3
    ),
)
def test_all_ci_methods_give_the_same_observables_for_every_state(solve, make, electrons, nodes):
    keys = {
        "system__alpha": 1.0,
        "mesh__half_width": 3.0,
        "solver__states": 3,
        "solver__tolerance": 1e-12,
    }
    expected, *others = (
        solve(make(electrons, nodes, solver__method=m, **keys)) for m in CI_METHODS
    )
    for result in others:
        for ours, theirs in zip(result.observed, expected.observed, strict=True):
            for name in ("up", "down", "pair_density", "kinetic_energy", "spin_squared"):
                np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)


def test_two_electrons_report_their_splitting_and_keep_both_partners(tmp_path):
    run(dot(2, 8, solver__states=2, solver__method="fci"), tmp_path / "out.h5")
    result = read_result(tmp_path / "out.h5")
    singlet, triplet = result.summary.states
    assert (singlet.spin, triplet.spin, triplet.degeneracy) == (0, 1, 2)
    assert result.summary.singlet_triplet_splitting == triplet.energy - singlet.energy
    _, along_x, along_y = (observables.density for observables in result.observed)
    np.testing.assert_allclose(along_x, along_y.T, atol=1e-12)
    assert not np.allclose(along_x, along_y, atol=1e-3)


@pytest.mark.parametrize(
    "keys", mostly_slow([*METHODS, {"solver__method": "dmrg", "solver__states": 2}], 0, 5)
)
def test_a_run_resumed_at_every_step_is_the_unbroken_run(tmp_path, keys):
    whole = run(wire(4, 16, solver__max_steps=5, **keys), tmp_path / "whole.h5")
    for steps in range(6):
        pieces = run(wire(4, 16, solver__max_steps=steps, **keys), tmp_path / "pieces.h5")
    assert whole.summary.steps >= 2
    assert pieces.history.energy == whole.history.energy
    assert pieces.history.error_estimate == whole.history.error_estimate
    np.testing.assert_array_equal(pieces.observables.density, whole.observables.density)


# Two electrons that meet in a field, to 7·10⁻⁷: that takes more orbitals than 4 GiB hold.
OUT_OF_REACH = {(154, "contracted"): "max_memory"}


@pytest.mark.parametrize("seed", mostly_slow(range(200), 1))
def test_error_estimates_are_honest_on_random_problems(solve, seed):
    exact = np.array([state.energy for state in solve(random_problem(seed, "fci")).summary.states])
    for method in ("selected", "contracted"):
        spec = random_problem(seed, method)
        result = solve(spec)
        summary = result.summary
        assert summary.stop_reason == OUT_OF_REACH.get((seed, method), "converged")
        errors = np.array([state.energy for state in summary.states]) - exact
        assert -2e-9 < errors.min() <= errors.max() <= 3 * summary.error_estimate + 1e-9
        on_the_way = np.array(result.history.energy) - exact[0]
        assert (on_the_way <= 3 * np.array(result.history.error_estimate) + 1e-9).all()


@pytest.mark.parametrize("field", [0.0, 0.7])
@pytest.mark.parametrize("keys", mostly_slow(METHODS, 0, 3))
def test_a_result_does_not_depend_on_the_number_of_threads(solve, keys, field):
    spec = dot(3, [5, 4], field__magnetic=field, system__alpha=1.0, solver__max_steps=3, **keys)
    one, three = (solve(spec, threads=threads) for threads in (1, 3))
    assert three.history.determinants == one.history.determinants
    assert three.history.energy == pytest.approx(one.history.energy, rel=1e-11)
    np.testing.assert_allclose(three.observables.density, one.observables.density, atol=1e-7)
