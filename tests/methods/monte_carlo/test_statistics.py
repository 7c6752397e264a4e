"""Error bars, fits and smoothing, on made-up samples whose truth is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from wignerci.methods.monte_carlo.statistics.extrapolation import Samples, extrapolate
from wignerci.methods.monte_carlo.statistics.reblocking import reblocked
from wignerci.methods.monte_carlo.statistics.smoothing import smoothed


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_reblocking_finds_the_error_of_a_correlated_series(memory):
    random, series, ones = np.random.default_rng(0), np.tile(np.arange(6), 1000), np.ones(6000)
    noises = (lfilter([1], [1, -memory], random.normal(size=(1000, 6)), 0) for _ in range(20))
    errors = [reblocked(series, ones, ones, noise.ravel())[1] for noise in noises]
    assert 0.95 < np.mean(errors) * (1 - memory) * 6000**0.5 < 1.2


def test_a_mode_that_is_frozen_shows_between_the_populations():
    random, series, ones = np.random.default_rng(0), np.tile(np.arange(6), 100), np.ones(600)
    offsets = np.array([-1.0, 1, -1, 1, -1, 1])
    error = reblocked(series, ones, ones, offsets[series] + random.normal(size=600))[1]
    assert error == pytest.approx(offsets.std(ddof=1) / 6**0.5, rel=0.15)


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_the_time_step_is_extrapolated_and_its_bend_is_counted(power):
    rungs, ones = np.repeat([0.0, -2, -3], 50), np.ones(150)
    energies = 5 + 0.01 * 2 ** (-power * rungs) + np.random.default_rng(0).normal(0, 1e-5, 150)
    found = extrapolate(Samples(rungs, rungs, ones, ones, energies, *np.zeros((3, 150))), False)
    assert abs(found.energy - 5) < found.error < 2.5 * abs(found.energy - 5) + 2e-5


def test_smoothing_removes_the_noise_and_keeps_a_peak_as_sharp_as_it_is():
    random, x = np.random.default_rng(0), np.linspace(-5, 5, 81)
    halves = []
    for _ in range(2):
        places = (random.normal(random.choice([-1.5, 1.5], 20_000), 0.5) + 5) * 8
        nodes = (places + random.random(20_000)).astype(int)
        halves.append(np.bincount(nodes, minlength=81))
    exact = np.exp(-2 * (x - 1.5) ** 2) + np.exp(-2 * (x + 1.5) ** 2)
    found = smoothed(halves, [81])
    assert found.min() == found[0] == 0
    np.testing.assert_allclose(found * exact.sum() / found.sum(), exact, atol=0.02)
