import numpy as np
import pytest

import wignerci
from tests.observables.dense import functions
from tests.support import dot, wire
from wignerci.api import saved_record
from wignerci.fem.axis import gauss_rule
from wignerci.runs.revival import revive
from wignerci.runtime.resources import Resources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def solved(spec):
    """The result, and its exact density at points (d, count)."""
    result = wignerci.run(spec.model_dump(exclude_none=True), threads=1)
    state = revive(saved_record(result), Resources(1, 2**32)).states()[0]
    (orbitals, matrix), axes = state.expand().density_matrix(), state.integrals.mesh.axes

    def density(*grid):
        values = orbitals.reshape(*(axis.nodes for axis in axes), -1)
        values = np.tensordot(functions(axes[0], grid[0]), values, 1)
        if len(axes) == 2:  # One row of y for each x.
            along = functions(axes[1], grid[1].ravel()).reshape(*grid[1].shape, -1)
            values = along @ values
        return np.sum((values @ matrix) * values.conj(), axis=-1).real

    return result, density, axes


def between(axis, lower, upper, panels=1):
    """A rule whose panels end at the limits and at every element's edge."""
    edges = np.linspace(axis.lower, axis.upper, panels * axis.elements + 1)
    return gauss_rule(np.clip(edges, lower, upper), 5)


@pytest.mark.parametrize(("nodes", "order"), [(12, 1), (199, 1), (15, 2), (29, 3), (39, 4)])
def test_the_charge_of_an_interval_is_the_integral_of_the_density(nodes, order):
    keys = {"solver__method": "hartree-fock", "solver__tolerance": 1e-3, "system__spin": 1.5}
    result, density, (axis,) = solved(wire(3, nodes, mesh__order=order, **keys))
    for lower, upper in [(-5, 0), (-5, 0.0123), (-1.3, 1.3), (0.2, 1.41)]:
        x, weights = between(axis, lower, upper)
        found = result.charge(f"{lower} < x < {upper}")
        assert found == pytest.approx(weights @ density(x), abs=2e-6)


@pytest.mark.parametrize(
    ("nodes", "order"),
    [(9, 1), *(pytest.param(*x, marks=pytest.mark.slow) for x in [(30, 1), (11, 2), (15, 4)])],
)
def test_edges_may_cut_through_the_densest_charge_of_a_dot(nodes, order):
    keys = {"solver__method": "hartree-fock", "solver__tolerance": 1e-2, "system__spin": 1.0}
    result, density, axes = solved(
        dot(2, nodes, mesh__order=order, mesh__center=[0.3, 0.1], **keys)
    )
    angles, turns = gauss_rule(np.linspace(-np.pi / 2, np.pi / 2, 41), 4)
    disc = (1.3 * np.sin(angles), 1.3 * np.cos(angles) * turns)
    for condition, (x, dx), limits in [
        ("x < 0.9", between(axes[0], -9, 0.9), lambda x: (-9, 9)),
        ("y > 0", between(axes[0], -9, 9), lambda x: (0, 9)),
        ("y < x + 1", between(axes[0], -9, 9, panels=8), lambda x: (-9, x + 1)),
        ("r < 1.3", disc, lambda x: np.sqrt(1.3**2 - x**2) * np.array([-1, 1])),
    ]:
        y, dy = np.array([between(axes[1], *limits(each)) for each in x]).swapaxes(0, 1)
        expected = dx @ np.sum(dy * density(x, y), axis=1)
        assert result.charge(condition) == pytest.approx(expected, abs=2e-5)
        assert result.charge(condition) + result.charge(f"not ({condition})") == pytest.approx(
            2, 1e-12
        )
