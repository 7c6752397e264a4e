"""Levels whose electrons sit in other wells than those of the classical minimum."""

import numpy as np
import pytest

from tests.support import dot, mostly_slow, prepare, run, wire
from wignerci.manybody.fillings import find_fillings


def trap(make, electrons, nodes, formula, alpha, half_width, **keys):
    keys = {"solver__tolerance": 1e-3, "potential__omega": None, **keys}
    keys |= {"potential__formula": formula, "system__alpha": alpha, "mesh__half_width": half_width}
    return make(electrons, nodes, **keys)


# The mesh misses the bottom of a narrow well; or an excited level has another filling.
CASES = {
    "coarse": (dot, 2, [8, 4], "min(9*(x-6.7)^2, 2*(x+6.7)^2 + 0.03) + 0.1*y^2", 0.006, 9.0, {}),
    "few nodes": (wire, 1, 9, "min((x+4)^2, (x-4)^2 + 0.5)", 1.0, 7.0, {"solver__states": 6}),
    "singlets": (
        *(wire, 2, 39, "min(0.25*(x-4.6)^2, 1.26*(x+4.6)^2 - 0.44)", 0.82, 9.8),
        {"system__spin": 0, "solver__states": 4},
    ),
    "triplets": (
        *(wire, 2, 80, "min(0.6*(x-4.7)^2, 1.2*(x+4.7)^2 + 1.288)", 0.075, 8.0),
        {"system__spin": 1, "solver__states": 2},
    ),
    # The other filling lies just above, and tunnelling into it gains several tolerances.
    "tunnelling": (
        *(wire, 3, 15, "0.989*(x^2 - 4)^2/4 + 0.0014*x", 1.0, 3.2),
        {"interaction__softening": 1.0, "interaction__strength": 0.1, "solver__tolerance": 4e-4},
    ),
}


def case(name, **keys):
    *problem, own = CASES[name]
    return trap(*problem, **own | keys)


def energies(result):
    return [state.energy for state in result.summary.states]


@pytest.mark.parametrize("name", mostly_slow(CASES, 1))
def test_local_searches_find_every_level_that_full_ci_has(solve, name):
    exact = energies(solve(case(name, solver__method="fci")))
    for method in ("selected", "contracted"):
        spec = case(name, solver__method=method)
        result = solve(spec)
        assert result.summary.converged
        assert energies(result) == pytest.approx(exact, abs=3 * spec.solver.tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["selected", "contracted"])
def test_a_run_may_be_resumed_around_its_other_starts_and_under_a_tighter_tolerance(
    tmp_path, method
):
    whole = run(case("triplets", solver__method=method), tmp_path / "whole.h5")
    for steps in range(whole.summary.steps + 1):
        spec = case("triplets", solver__method=method, solver__max_steps=steps)
        pieces = run(spec, tmp_path / "pieces.h5")
    assert pieces.history.energy == whole.history.energy
    assert pieces.history.error_estimate == whole.history.error_estimate
    exact = run(case("triplets", solver__method="fci"), tmp_path / "exact.h5")
    tighter = case("triplets", solver__method=method, solver__tolerance=1e-7)
    tight = run(tighter, tmp_path / "whole.h5")
    assert tight.summary.converged
    assert energies(tight) == pytest.approx(energies(exact), abs=3e-7)


def test_the_printed_descent_is_not_called_converged_in_the_wrong_well(solve):
    narrow = (wire, 1, 60, "min(30*(x-4)^2, 0.2*(x+4)^2 + 0.1)", 0.1, 7.0)
    exact = solve(trap(*narrow, solver__method="fci")).summary.energy
    found = solve(trap(*narrow, solver__relax=False, solver__max_steps=60)).summary
    assert found.energy - exact <= 3 * found.error_estimate
    assert solve(trap(*narrow, solver__method="hartree-fock")).summary.energy == pytest.approx(
        exact
    )


@pytest.mark.parametrize(
    ("formula", "alpha", "shares"),
    [
        ("x^2", 0.1, []),
        ("(abs(x) - 3)^2", 0.1, [[1, 2], [0, 3]]),
        ("(abs(x) - 3)^2 + 0.01*x", 0.1, [[1, 2], [1, 2], [0, 3], [0, 3]]),
        ("(abs(x) - 0.3)^2", 1.0, []),
        ("x^2 + 0.01*cos(20*x)", 0.1, []),
    ],
)
def test_fillings_are_told_apart_by_barriers_that_matter_and_not_by_symmetry(
    formula, alpha, shares
):
    calculation = prepare(trap(wire, 3, 100, formula, alpha, 6.0))
    fillings = find_fillings(calculation.problem.system, calculation.problem.integrals, 1, 0)
    assert [sorted(np.bincount(f.occupied, minlength=2)) for f in fillings] == shares
