import numpy as np
import pytest
import scipy.linalg

from tests.support import brute_force_matrices, dot, prepare, wire
from wignerci.methods.selected.printed.line_search import line_search
from wignerci.runtime.errors import StopReason

PRINTED = {"solver__relax": False, "solver__batch": 20}


def steps_of(spec, count):
    calculation = prepare(spec, threads=2)
    state = calculation.solver.start()
    for _ in range(count):
        state = calculation.solver.step(state)
    return state, brute_force_matrices(
        calculation.problem.integrals, state.vectors.determinants.rows
    )


@pytest.mark.parametrize("compression", [0.0, 1e-4, 0.1])
@pytest.mark.parametrize("make", [wire, dot])
def test_the_energy_is_the_true_rayleigh_quotient_whatever_the_compression(make, compression):
    state, (h, s) = steps_of(make(solver__compression=compression, **PRINTED), 15)
    c = state.vectors.values[0]
    assert state.spectrum.energy == pytest.approx(c @ h @ c / (c @ s @ c), abs=1e-12)
    assert set(np.flatnonzero(c)) <= set(state.selected)


def test_without_compression_b_and_d_are_the_products_with_c():
    state, (h, s) = steps_of(wire(solver__compression=0.0, **PRINTED), 15)
    c, b, d = state.vectors.values
    np.testing.assert_allclose([b, d], [h @ c, s @ c], atol=1e-12)


def test_compression_keeps_fewer_entries():
    sizes = [
        len(steps_of(wire(solver__compression=c, **PRINTED), 15)[0].vectors) for c in (0.0, 1e-3)
    ]
    assert sizes[1] < 0.7 * sizes[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_line_search_is_exact(seed):
    random = np.random.default_rng(seed)
    h, root = random.normal(size=(2, 6, 6))
    h, s, (c, g) = h + h.T, root @ root.T + np.eye(6), random.normal(size=(2, 6))

    def quotient(step):
        moved = c + step * g
        return moved @ h @ moved / (moved @ s @ moved)

    step, change, _ = line_search(
        quotient(0), c @ s @ c, g @ h @ c, g @ s @ c, g @ h @ g, g @ s @ g
    )
    plane = np.array([c, g])
    lowest = scipy.linalg.eigvalsh(plane @ h @ plane.T, plane @ s @ plane.T)[0]
    assert [quotient(step), quotient(0) + change] == pytest.approx([lowest, lowest], abs=1e-12)


def test_the_descent_reaches_the_exact_energy_with_an_honest_estimate(solve):
    result = solve(wire(solver__tolerance=1e-7, **PRINTED))
    errors = np.array(result.history.energy) - 4.544578702
    assert result.summary.converged
    assert -1e-9 < errors[-1] < 1e-7
    assert (errors <= 3 * np.array(result.history.error_estimate)).all()
    assert (np.diff(errors) <= 0).all()
    assert np.diff(result.history.determinants).max() <= 20
    assert result.summary.spin == 1.5


def test_spin_fixes_only_sz_and_the_summary_says_so(solve):
    summary = solve(wire(4, system__spin=1.0, solver__tolerance=1e-5, **PRINTED)).summary
    assert summary.spin == 2
    assert any("fixes only Sz" in warning for warning in summary.warnings)


def test_the_seed_decides_the_path(solve):
    first, again, other = (
        solve(
            wire(solver__seed=seed, solver__max_steps=8, **PRINTED), threads=threads
        ).history.energy
        for seed, threads in ((0, 1), (0, 2), (1, 1))
    )
    assert first == again != other


def test_a_descent_that_compression_has_blinded_gives_up(solve):
    summary = solve(wire(solver__compression=10.0, **PRINTED)).summary
    assert summary.stop_reason is StopReason.STALLED
    assert summary.energy - 4.544578702 == pytest.approx(summary.error_estimate, rel=0.5)
