"""What physics says of dipoles, currents and spins on meshes too large for dense tensors."""

import numpy as np
import pytest

import wignerci
from tests.support import dot, integrate, wire
from wignerci.methods.orbital.ci import wavefunction
from wignerci.methods.wavefunctions import ordering

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def run(spec):
    return wignerci.run(spec.model_dump(exclude_none=True), threads=1)


def test_only_the_centre_of_mass_absorbs_light_in_a_parabola():
    """Kohn's theorem, between sectors that have different orbitals. Here ħω₀ = 1."""
    keys = {"solver__method": "contracted", "solver__orbitals": 12, "solver__states": 3}
    keys |= {"system__alpha": 1.0, "system__spin": 1.5, "interaction__softening": 1.0}
    result = run(wire(3, 63, mesh__order=4, mesh__half_width=6.0, **keys))
    assert result.energies[1] - result.energy == pytest.approx(1, abs=1e-4)
    assert abs(result.dipoles[0, :, 0]) == pytest.approx([0, np.sqrt(3 / 2), 0], abs=1e-4)


@pytest.mark.parametrize("field", [0.8, -0.8])
def test_the_current_of_one_electron_is_that_of_fock_and_darwin(field):
    """The dot lies off the origin, where a wrong gauge would show."""
    keys = {"potential__omega": None, "potential__formula": "0.5*((x-3)^2 + y^2)"}
    keys |= {
        "mesh__center": [3.0, 0.0],
        "mesh__half_width": 3.5,
        "mesh__order": 4,
        "solver__method": "fci",
    }
    result = run(dot(1, 23, system__alpha=0.5, field__magnetic=field, solver__states=2, **keys))
    x, y = np.meshgrid(result.grid[0] - 3, result.grid[1], indexing="ij")
    width, squared = np.sqrt(2 + field**2 / 4), x**2 + y**2
    gaussian = width / np.pi * np.exp(-width * squared)
    turning = [field / 2, width * (field / 2 * squared - np.sign(field))]
    for state, rate in zip(result.states, turning, strict=True):
        expected = 0.5 * (rate * gaussian)[..., None] * np.stack([-y, x], axis=-1)
        np.testing.assert_allclose(state.current, expected, atol=0.005 * expected.max())


def test_the_moment_of_the_current_is_the_slope_of_the_energy():
    """Hellmann–Feynman: dE/dB = ½∫r × j."""
    keys = {"system__alpha": 1.0, "solver__method": "fci", "system__spin": 1.0, "mesh__order": 2}
    lower, result, upper = (run(dot(2, 7, field__magnetic=b, **keys)) for b in (0.49, 0.5, 0.51))
    (x, y), flow = np.meshgrid(*result.grid, indexing="ij"), result.states[0].current
    moment = integrate(x * flow[..., 1] - y * flow[..., 0], result.grid) / 2
    assert moment == pytest.approx((upper.energy - lower.energy) / 0.02, abs=2e-4)


def test_a_wigner_chain_has_the_spin_correlations_of_a_heisenberg_chain():
    keys = {"solver__method": "contracted", "solver__orbitals": 9, "solver__tolerance": 1e-4}
    result = run(wire(3, 47, mesh__order=4, mesh__half_width=3.0, system__spin=0.5, **keys))
    expected = np.array([[3, -2, 1], [-2, 3, -2], [1, -2, 3]]) / 4
    np.testing.assert_allclose(result.spin_correlations, expected, atol=1e-3)


@pytest.mark.parametrize("alpha", [0.2, 1.0, 10.0])
def test_the_fewest_points_and_sampling_keep_a_wires_correlations(alpha, monkeypatch, tmp_path):
    keys = {"solver__method": "contracted", "solver__orbitals": 12, "solver__tolerance": 1e-2}
    keys |= {"system__alpha": alpha, "system__spin": 1.0, "mesh__half_width": 5 + alpha / 2}
    wignerci.run(wire(4, 60, **keys).model_dump(exclude_none=True), tmp_path / "a.h5", threads=1)
    with monkeypatch.context() as patch:
        patch.setattr(ordering, "_SAMPLED_BELOW", 1e-14)
        exact = wignerci.load(tmp_path / "a.h5").spin_correlations
    monkeypatch.setattr(wavefunction, "ORDERED_POINTS", 1)
    rough = wignerci.load(tmp_path / "a.h5").spin_correlations
    assert 0 < abs(rough - exact).max() < 5e-5
