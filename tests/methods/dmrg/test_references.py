"""Wires that are too large for full CI, against known energies."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import wignerci
from tests.support import open_space
from wignerci.spec.examples import examples

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize(("alpha", "spin", "energy"), [(1, 0, 26.356818), (0.1, 3, 19.310227)])
def test_the_papers_six_electrons_have_the_energies_of_block2(alpha, spin, energy):
    result = wignerci.run(examples()["wire-6-dmrg"], overrides={"system.alpha": alpha})
    assert result.converged and result.summary["spin_resolved"]
    assert (result.spin, result.energy) == (spin, pytest.approx(energy, abs=1e-5))


def test_their_singlet_at_small_alpha_lies_below_that_in_29_orbitals():
    keys = {"system.spin": 0, "solver.tolerance": 1e-6}
    assert 19.3120 < wignerci.run(examples()["wire-6-dmrg"], overrides=keys).energy < 19.31203


@pytest.mark.parametrize(("charge", "energy"), [(4, -6.785078), (6, -13.331543)])
def test_one_dimensional_atoms_have_their_published_energies(charge, energy):
    """Wu et al., arXiv:2603.23897."""
    keys = {"interaction__softening": 1, "solver__method": "dmrg", "solver__tolerance": 3e-4}
    result = wignerci.run(open_space(f"-{charge}/sqrt(x^2 + 1)", charge, **keys))
    assert result.converged and result.summary["continuum"]
    assert abs(result.energy - energy) < result.error_estimate


@pytest.mark.parametrize("spin", [0, 10])
def test_twenty_electrons_with_harmonic_forces_have_the_exact_energy(spin):
    keys = {"interaction__kind": "formula", "interaction__formula": "-0.01*r^2"}
    keys |= {"system__spin": spin, "solver__method": "dmrg", "solver__tolerance": 3e-2}
    free = ((10 + spin) ** 2 + (10 - spin) ** 2) / 2
    result = wignerci.run(open_space("0.5*x^2", 20, **keys))
    assert result.converged
    assert abs(result.energy - 0.5 - (free - 0.5) * (1 - 20 * 0.02) ** 0.5) < result.error_estimate


@pytest.mark.parametrize(("alpha", "peaks", "wavenumber"), [(4.0, 10, 2), (0.1, 20, 4)])
def test_the_example_goes_from_friedel_oscillations_to_a_wigner_chain(alpha, peaks, wavenumber):
    result = wignerci.run(examples()["wire-20"], overrides={"system.alpha": alpha})
    (x,), density = result.grid, result.density
    assert result.converged
    assert len(find_peaks(density, prominence=0.01 * density.max())[0]) == peaks
    scaled = np.linspace(1.5, 6, 200)
    waves = np.exp(1j * np.outer(scaled * np.pi * 20 / (2 * np.ptp(x)), x))
    assert scaled[abs(waves @ density).argmax()] == pytest.approx(wavenumber, rel=0.1)
