"""The paper's problems at full size, through the command and the specs in configs/."""

import numpy as np
import pytest
from scipy.interpolate import interpn
from scipy.signal import find_peaks

from tests.support import command, json_of
from wignerci.results.hdf5 import read_result
from wignerci.spec.examples import examples

pytestmark = pytest.mark.slow


def run_example(name, folder, *overrides, code=0):
    flags = [part for override in overrides for part in ("--set", override)]
    json_of(command("run", examples()[name], "-o", folder / "out.h5", "--json", *flags), code)
    return read_result(folder / "out.h5")


def assert_honest(result, exact, uncertainty=1e-9):
    errors = np.array(result.history.energy) - exact
    assert errors.min() > -uncertainty
    assert (errors <= 3 * np.array(result.history.error_estimate) + uncertainty).all()


@pytest.mark.parametrize(
    ("name", "overrides", "exact", "spin", "accuracy"),
    [
        ("wire-4", [], 8.226945337, 2, 1e-5),
        ("wire-4", ["system.spin=1"], 8.2272562, 1, 1e-5),
        ("wire-4-crossover", [], 11.653546054, 0, 1e-4),
        ("wire-4-liquid", [], 20.265219863, 0, 1e-4),
        ("dot-3", ["system.N=2", "solver.tolerance=1e-6"], 1.25344322, 0, 1e-6),
        ("dot-3", ["system.N=2", "solver.tolerance=1e-6", "system.spin=1"], 1.29137901, 1, 1e-6),
    ],
)
def test_exact_energies_are_reached_in_under_2_gib(
    tmp_path, name, overrides, exact, spin, accuracy
):
    result = run_example(name, tmp_path, *overrides)
    assert result.summary.converged
    assert result.summary.energy == pytest.approx(exact, abs=accuracy)
    assert result.summary.spin == spin
    assert result.summary.peak_memory_gib < 2
    assert_honest(result, exact, 1e-7)


def test_the_printed_algorithm_knows_its_error(tmp_path):
    assert_honest(run_example("wire-4-printed", tmp_path), 8.226945337)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_three_electrons_in_a_dot_are_polarised(tmp_path, seed):
    result = run_example("dot-3", tmp_path, f"solver.seed={seed}")
    assert result.summary.converged
    assert result.summary.energy == pytest.approx(2.9323, abs=3e-3)
    assert (result.summary.spin, result.summary.spin_resolved) == (1.5, True)
    assert result.summary.peak_memory_gib < 8
    assert_honest(result, 2.93227, 2e-5)


def run_to_the_limits(name, folder, upper_bound, *overrides):
    result = run_example(name, folder, *overrides, code=3)
    assert not result.summary.converged
    assert result.summary.warnings[0].startswith("Not converged")
    assert result.summary.peak_memory_gib < 4
    assert result.summary.energy - upper_bound < 3 * result.summary.error_estimate
    return result


def test_six_electrons_in_a_wire_make_six_peaks(tmp_path):
    # Memory has to end the run, or the density would depend on the machine's speed.
    result = run_to_the_limits("wire-6", tmp_path, 19.3103, "solver.max_time=3600")
    assert len(find_peaks(result.observables.density, prominence=0.05)[0]) == 6
    (tmp_path / "out.h5").unlink()
    converged = run_example(
        "wire-6", tmp_path, "solver.method=contracted", "system.spin=3"
    ).observables
    np.testing.assert_allclose(
        result.observables.density, converged.density, atol=0.05 * converged.density.max()
    )


@pytest.mark.parametrize(
    ("electrons", "bound", "inside"), [(4, 5.1784, 0), (5, 7.9710, 0), (6, 11.2344, 1)]
)
def test_larger_dots_make_a_ring_with_the_classical_filling(tmp_path, electrons, bound, inside):
    result = run_to_the_limits(f"dot-{electrons}", tmp_path, bound)
    ring = np.linalg.norm(result.classical_positions[0], axis=1).max()
    radii, angles = np.linspace(0, 2 * ring, 81), np.linspace(0, 2 * np.pi, 180, endpoint=False)
    points = radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    polar = interpn(result.observables.grid, result.observables.density, points)
    profile = polar.mean(axis=1)

    core = radii <= ring / 2
    assert np.trapezoid((2 * np.pi * radii * profile)[core], radii[core]) == pytest.approx(
        inside, abs=0.3
    )
    assert radii[~core][profile[~core].argmax()] == pytest.approx(ring, rel=0.15)
    assert (profile[0] > profile[20]) == bool(inside)
    around = np.trapezoid(polar[~core], axis=0)
    assert around.min() > 0.5 * around.max()
