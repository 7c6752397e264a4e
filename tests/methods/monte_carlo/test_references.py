"""Energies and densities against exact solutions, other methods, and published values."""

import numpy as np
import pytest

import wignerci
from tests.exact_problems import TAUT, harmonic, pair, taut
from tests.methods.monte_carlo.problems import spec, tables
from tests.support import integrate
from wignerci.spec.reading import validate_spec

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_within_the_error(summary, exact, its_error=0.0):
    assert summary.converged
    assert abs(summary.energy - exact) <= summary.error_estimate + its_error


def test_tauts_dot_has_its_exact_energy_and_densities(solve):
    result = solve(spec(2, tolerance=2e-4))
    summary, seen = result.summary, result.observables
    assert_within_the_error(summary, 3)
    assert (summary.fixed_node, summary.continuum, summary.spin) == (False, True, 0)
    assert summary.error_estimate >= 2 * summary.statistical_error > 0

    def probability(first, second):
        gaussians = np.exp(-np.sum(first**2 + second**2, axis=-1))
        return gaussians * (1 + np.linalg.norm(first - second, axis=-1)) ** 2

    points = np.stack(np.meshgrid(*seen.grid, indexing="ij"), axis=-1)
    beside = probability(points, seen.held)
    beside *= integrate(seen.pair_density, seen.grid) / integrate(beside, seen.grid)
    assert abs(seen.pair_density - beside).max() < 0.1 * beside.max()
    coarse, grid = points[::12, ::12], [x[::12] for x in seen.grid]
    density = probability(coarse[:, :, None, None], coarse).sum(axis=(2, 3))
    density *= 2 / integrate(density, grid)
    assert abs(seen.density[::12, ::12] - density).max() < 0.04 * density.max()
    external = integrate(density * np.sum(coarse**2, axis=-1) / 2, grid)
    assert summary.external_energy == pytest.approx(external, rel=0.01)


@slow
@pytest.mark.parametrize(("omega", "spin", "energy"), TAUT[1:])
def test_so_have_his_others(solve, omega, spin, energy):
    found = solve(spec(2, f"{omega**2 / 2}*r^2", tolerance=2e-4 * omega, system__spin=spin))
    assert_within_the_error(found.summary, energy)


WELLS = "0.02*(x^2 - 6)^2 + 0.4*y^2 + 0.05*x"


@slow
@pytest.mark.parametrize("source", ["formula", "file"])
def test_two_electrons_in_two_wells_are_those_of_fci(tmp_path, source):
    problem = tables(2, WELLS, regions__left="x < 0", system__alpha=0.6)
    if source == "file":
        x, y = np.linspace(-6, 6, 41), np.linspace(-4, 4, 31)
        values = (
            0.02 * (x[:, None] ** 2 - 4) ** 2 + 0.4 * (y - 0.1 * x[:, None]) ** 2 + 0.2 * x[:, None]
        )
        np.savez(tmp_path / "wells.npz", x=x, y=y, v=values)
        problem["potential"] = {"file": str(tmp_path / "wells.npz")}
    ours = wignerci.run(problem, overrides={"solver.tolerance": 5e-4})
    theirs = wignerci.run(problem, overrides={"solver.method": "fci", "solver.tolerance": 3e-4})
    assert ours.converged and theirs.converged and not ours.summary["fixed_node"]
    assert abs(ours.energy - theirs.energy) < ours.error_estimate + theirs.error_estimate
    for name in ("charges", "rs", "external_energy"):
        assert ours.summary[name] == pytest.approx(theirs.summary[name], rel=0.01)
    np.testing.assert_allclose(ours.dipoles, theirs.dipoles, atol=0.03)


@slow
def test_a_wire_is_that_of_dmrg():
    problem = tables(5, "0.5*x^2", 1, 2e-3, interaction__softening=0.3)
    ours, theirs = (wignerci.run(problem, overrides={"solver.method": m}) for m in ("dmc", "dmrg"))
    assert ours.converged and not ours.summary["fixed_node"]
    assert abs(ours.energy - theirs.energy) < ours.error_estimate + theirs.error_estimate
    for name in ("density", "spin_density"):
        expected = np.interp(ours.grid[0], theirs.grid[0], getattr(theirs.states[0], name))
        np.testing.assert_allclose(getattr(ours.states[0], name), expected, atol=0.03)
    k = np.linspace(0, 8, 9)
    np.testing.assert_allclose(
        *(x.states[0].structure_factor(k) for x in (ours, theirs)), atol=0.02
    )


@slow
def test_twelve_electrons_with_harmonic_forces_have_the_exact_energy(solve):
    keys = {"interaction__kind": "formula", "interaction__formula": "-0.025*r^2"}
    summary = solve(spec(12, tolerance=2e-3, **keys)).summary
    assert_within_the_error(summary, 1 + 27 * (1 - 12 * 0.05) ** 0.5)
    assert summary.spin == 0


# N, Ω, S, the published fixed-node energy and its last digit's doubt, and our tolerance.
DOTS = [
    (6, 1, 0, 20.15932, 8e-5, 2e-3),
    (12, 1, 0, 65.7001, 1e-4, 8e-3),
    (20, 1, 0, 155.8822, 1e-4, 2e-2),
    (56, 1, 0, 879.3986, 6e-4, 1e-1),
    (4, 0.28, 1, 3.7145, 1e-4, 5e-4),
    (6, 0.28, 0, 7.60019, 6e-5, 1.5e-3),
    (7, 0.28, 0.5, 10.0342, 1e-4, 2e-3),
    (12, 0.28, 0, 25.63577, 9e-5, 5e-3),
    (20, 0.28, 0, 61.9268, 1e-4, 1e-2),
    (56, 0.28, 0, 358.145, 1e-3, 5e-2),
]


@slow
@pytest.mark.parametrize(("electrons", "omega", "spin", "energy", "doubt", "tolerance"), DOTS)
def test_published_dots_are_met_or_beaten(solve, electrons, omega, spin, energy, doubt, tolerance):
    keys = {"system__spin": spin} if electrons > 7 else {}
    summary = solve(spec(electrons, f"{omega**2 / 2}*r^2", tolerance=tolerance, **keys)).summary
    print(summary.energy, summary.error_estimate, summary.nodes, summary.seconds)
    assert (summary.converged, summary.fixed_node, summary.spin) == (True, True, spin)
    # The best known nodes gain less than 3·10⁻⁴ of the energy.
    assert -3e-4 * energy - tolerance < summary.energy - energy < summary.error_estimate + doubt


@slow
def test_the_papers_six_electrons_lie_below_the_nodes_of_the_oscillator(solve):
    summary = solve(spec(6, "0.2*r^2", system__alpha=0.1)).summary
    assert summary.converged and summary.spin == 0
    assert 11.21 < summary.energy < 11.2190


def exact_problem(seed):
    """A ground state without a field, and with nodes that the trial function can have exactly."""
    random = np.random.default_rng(seed)
    alpha = float(10 ** random.uniform(-1.5, 1))
    found, frequencies, energies, _ = (harmonic, taut, pair, harmonic)[seed % 4](random, alpha)
    if found.pop("field", {}).get("magnetic"):
        return exact_problem(seed + 1000)
    formula = f"{frequencies[0] ** 2 / (2 * alpha)!r}*{'xr'[len(frequencies) - 1]}^2"
    found["system"] |= {"dimension": len(frequencies), "alpha": alpha}
    tolerance = frequencies[0] * 10 ** -random.uniform(2.5, 3.7)
    solver = {"method": "dmc", "tolerance": tolerance, "seed": seed}
    return validate_spec(found | {"potential": {"formula": formula}, "solver": solver}), energies[0]


@slow
def test_the_error_bar_holds_on_a_hundred_exact_problems(solve):
    ratios = []
    for problem, exact in map(exact_problem, range(100)):
        summary = solve(problem).summary
        assert summary.converged
        ratios.append(abs(summary.energy - exact) / summary.error_estimate)
    print(np.sort(ratios).round(2))
    assert np.mean(np.less(ratios, 1)) >= 0.9 and max(ratios) < 3
