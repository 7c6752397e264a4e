"""The kernels against the trial function written out plainly."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import NdBSpline

from wignerci.methods.monte_carlo.trial import configurations, pair, spline
from wignerci.methods.monte_carlo.trial.function import Trial, box_of
from wignerci.methods.monte_carlo.walk.guide import Guide
from wignerci.model.interactions import Coulomb
from wignerci.model.potentials import Parabola
from wignerci.model.system import System


def random_trial(dimension, electrons, spin, softening=0.0):
    """Smooth random orbitals in a lopsided box, with many determinants."""
    random, ends = np.random.default_rng(1), ((-2.0, -1.5)[:dimension], (2.5, 2.0)[:dimension])
    system = System(electrons, 0.7, Parabola(0.3), Coulomb(1.3, softening), *ends)
    axes = [np.linspace(a, b, 22)[1:-1] for a, b in zip(*ends, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    values = np.cos(points @ random.normal(size=(dimension, 11)) + random.uniform(0, 6, 11))
    found = configurations.lowest_configurations(np.arange(10.0), electrons, spin, 6, True)
    coefficients = np.tensordot(random.normal(size=len(found.functions)), found.functions, 1)
    tables = pair.cusps(system, 1.0)
    return Trial(spline.through(values), tables, found.ups, found.downs, coefficients), system


def plain_value(trial, system, places):
    """Ψ at (N, 2), with SciPy's splines and NumPy's determinants."""
    box, ups = box_of(system), trial.ups.shape[1]
    cells = np.array(trial.splines.shape[:2]) - 3
    knots = [a + (b - a) / n * np.arange(-3, n + 4) for (a, b), n in zip(box, cells, strict=True)]
    values = NdBSpline(tuple(knots), trial.splines, 3)(places)
    up = [np.linalg.det(values[:ups, string + 1]) for string in trial.ups]
    down = [np.linalg.det(values[ups:, string + 1]) for string in trial.downs]
    exponent = values[:, 0].sum()
    for i, j in itertools.combinations(range(len(places)), 2):
        table, distance = trial.pair[int((i < ups) == (j < ups))], np.hypot(*places[i] - places[j])
        exponent += pair.pair_values(table, pair.reach_of(system), distance)
    walls = np.prod((places - box[:, 0]) * (box[:, 1] - places))
    return walls * np.exp(exponent) * (up @ trial.coefficients @ down)


def random_positions(system, walkers):
    positions = np.random.default_rng(2).uniform(-1.4, 1.9, (system.electrons, 2, walkers))
    positions[:, system.dimension :] = 0
    return positions


@pytest.mark.parametrize(
    ("dimension", "electrons", "spin"), [(2, 5, 0.5), (2, 3, 1.5), (1, 4, 0), (2, 1, 0.5)]
)
def test_the_local_energy_is_that_of_finite_differences(dimension, electrons, spin):
    trial, system = random_trial(dimension, electrons, spin, 0.2 * (dimension == 1))
    positions, h = random_positions(system, 8), 2e-5
    local = Guide(trial, system).at(positions)
    for walker in range(8):
        places = positions[..., walker]
        value = plain_value(trial, system, places)
        shifts = h * np.eye(places.size).reshape(-1, *places.shape)
        moved = [
            plain_value(trial, system, places + s * x)
            for x in shifts
            for s in (1, -1)
            if x[:, :dimension].any()
        ]
        kinetic = -system.alpha / 2 * np.sum(np.subtract(moved, value)) / (h**2 * value)
        distances = [np.hypot(*a - b) for a, b in itertools.combinations(places, 2)]
        energy = kinetic + 0.3 * np.sum(places**2) + system.interaction(np.array(distances)).sum()
        assert local.logarithm[walker] == pytest.approx(np.log(abs(value)), abs=1e-9)
        assert local.energy[walker] == pytest.approx(energy, rel=1e-4, abs=1e-3)


def test_updated_determinants_stay_those_of_the_positions_and_no_walker_crosses_a_node():
    trial, system = random_trial(2, 5, 0.5)
    guide, start = Guide(trial, system), random_positions(system, 16)
    path = guide.diffused(start, 0.1, 40, np.random.default_rng(0))
    assert 0.3 < path.travel[0].sum() / path.travel[1].sum() < 0.95
    np.testing.assert_allclose(path.energies[-1], guide.at(path.positions[-1]).energy, rtol=1e-6)
    for first, last in zip(start.T, path.positions[-1].T, strict=True):
        assert plain_value(trial, system, first.T) * plain_value(trial, system, last.T) > 0


def test_large_moves_still_sample_the_square_of_the_trial_function():
    trial, system = random_trial(2, 1, 0.5)
    start, random = random_positions(system, 8000), np.random.default_rng(0)
    found = Guide(trial, system).shuffled(start, 0.8, 150, random).positions[-1, 0]
    axes = (np.linspace(a, b, 31)[1:-1] for a, b in box_of(system))
    points = np.array([*itertools.product(*axes)])
    weights = np.array([plain_value(trial, system, point[None]) ** 2 for point in points])
    for power in (1, 2):
        deviation = np.mean(found**power, axis=1) - np.average(points**power, 0, weights)
        assert (abs(deviation) < 4 * np.std(found**power, axis=1) / 8000**0.5).all()


@pytest.mark.parametrize(("dimension", "softening"), [(2, 0.0), (2, 0.01), (1, 0.01)])
@pytest.mark.parametrize("spin", [0, 1])
def test_the_pair_term_cancels_the_interaction_where_electrons_meet(dimension, softening, spin):
    trial, system = random_trial(dimension, 2, spin, softening)
    positions = np.zeros((2, 2, 8))
    positions[:, 0] = 0.3 + np.outer([-0.5, 0.5], np.geomspace(1e-4, 0.03, 8))
    # One orbital for both spins keeps the singlet from having a slope of its own at contact.
    trial = replace(trial, coefficients=np.eye(1), ups=trial.ups[:1], downs=trial.downs[:1])
    assert np.ptp(Guide(trial, system).at(positions).energy) < 1  # Against 100 or more in w.


@pytest.mark.parametrize(("electrons", "spin"), [(4, 0), (4, 1), (5, 0.5), (6, 0)])
def test_every_sum_of_determinants_has_a_pure_spin(electrons, spin):
    from pyscf.fci import cistring, spin_op

    found = configurations.lowest_configurations(np.arange(6.0) ** 0.5, electrons, spin, 12, True)
    counts = found.ups.shape[1], found.downs.shape[1]
    places = [cistring.strs2addr(6, x.shape[1], (2**x).sum(1)) for x in (found.ups, found.downs)]
    vectors = np.zeros((len(found.functions), *(cistring.num_strings(6, n) for n in counts)))
    vectors[:, *np.ix_(*places)] = found.functions
    flat = vectors.reshape(len(vectors), -1)
    np.testing.assert_allclose(flat @ flat.T, np.eye(len(flat)), atol=1e-12)
    assert len(vectors) > 8
    for vector in vectors:
        np.testing.assert_allclose(
            spin_op.contract_ss(vector, 6, counts), spin * (spin + 1) * vector, atol=1e-12
        )
