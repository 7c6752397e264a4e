"""What is measured on request, for every method, against dense tensors."""

from functools import cache

import numpy as np
import pytest

import wignerci
from tests.observables.dense import SPIN, Dense
from tests.support import dot, wire
from wignerci.api import saved_record
from wignerci.runs.revival import revive
from wignerci.runtime.resources import Resources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FCI, HF = {"solver__method": "fci"}, {"solver__method": "hartree-fock"}
UHF = HF | {"solver__unrestricted": True}
PRINTED = {"solver__relax": False, "solver__max_steps": 3}
SOFT = {"system__alpha": 1.0, "mesh__half_width": 4.0, "solver__tolerance": 1e-5}
LOW = {"system__spin": 0.5}
FIELD = {"field__magnetic": 0.7}
ASKEW = {"potential__omega": None, "potential__formula": "0.3*(x-0.4)^2 + 0.2*y^2 + 0.1*x*y"}


def contracted(orbitals):
    return {"solver__method": "contracted", "solver__orbitals": orbitals}


def case(make, electrons, nodes, order=1, states=1, **keys):
    return make(electrons, nodes, mesh__order=order, solver__states=states, **SOFT | keys)


QUICK = {
    "selected-wire": case(wire, 3, 7, 2, 3, mesh__center=0.3),
    "selected-square": case(dot, 3, 3, 1, 4),
    "printed-wire": case(wire, 3, 6, **PRINTED),
    "fci-one": case(dot, 1, 5, 3, 3, **FCI),
    "fci-two-square": case(dot, 2, 4, 1, 6, **FCI),
    "contracted-square": case(dot, 3, 4, 1, 4, **contracted(6), **LOW),
    "rhf-wire": case(wire, 3, 7, 4, **HF, **LOW),
    "uhf-field": case(dot, 3, 3, **UHF, **FIELD, **ASKEW, **LOW),
}
SLOW = {
    "fci-wire": case(wire, 3, 8, 3, 3, **FCI),
    "selected-field": case(dot, 2, 3, 2, 3, **FIELD, **ASKEW),
    "contracted-field": case(dot, 3, 3, 2, 2, **contracted(5), **FIELD, **LOW),
    "fci-two-field": case(dot, 2, 3, 4, 3, **FCI, **FIELD, **ASKEW),
    "selected-one": case(dot, 1, 3, 4, 3, **FIELD),
    "selected-four": case(wire, 4, 5, 1, 4),
    "selected-three-field": case(dot, 3, [3, 4], 1, 3, **FIELD, **ASKEW),
    "selected-four-square": case(dot, 4, 3, 2, 5),
    "selected-cut-short": case(dot, 3, 5, 3, 2, solver__max_steps=0, solver__delta=1.5),
    "printed-field": case(dot, 3, 3, **PRINTED, **FIELD),
    "printed-one": case(wire, 1, 7, 4, **PRINTED),
    "fci-one-field": case(dot, 1, 5, 2, 3, **FCI, **FIELD, **ASKEW),
    "fci-two-wire": case(wire, 2, 9, 2, 4, **FCI),
    "fci-four": case(wire, 4, 5, 2, 4, **FCI),
    "fci-square": case(dot, 3, 3, 4, 5, **FCI),
    "fci-field": case(dot, 4, [3, 2], 1, 4, **FCI, **FIELD, **ASKEW),
    "contracted-two": case(dot, 2, 5, 2, 5, **contracted(5)),
    "contracted-wire": case(wire, 3, 11, 3, 3, **contracted(5), **LOW),
    "contracted-four": case(dot, 4, 3, 1, 3, **contracted(6), system__spin=0.0),
    "rhf-dot": case(dot, 3, 5, 2, **HF, **LOW),
    "uhf-wire": case(wire, 4, 5, 3, **UHF, system__spin=0.0, system__alpha=0.4),
}
SPECS = QUICK | SLOW


def cases(wanted=lambda spec: True):
    marked = [
        pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW)) for n in SPECS if wanted(SPECS[n])
    ]
    return pytest.mark.parametrize("name", marked)


@cache
def solved(name):
    result = wignerci.run(SPECS[name].model_dump(exclude_none=True), threads=1)
    states = revive(saved_record(result), Resources(1, 2**32)).states()
    return result, [Dense(state) for state in states[: len(result.states)]]


def between_nodes(grid):
    """Some points of a grid, none of which lies on the edge of an element."""
    return (slice(1, None, 60),) * len(grid), [x[1::60] for x in grid]


@cases()
def test_the_dense_tensors_are_the_states_that_the_result_reports(name):
    result, tensors = solved(name)
    where, grid = between_nodes(result.grid)
    for state, dense in zip(result.states, tensors, strict=True):
        assert dense.energy() == pytest.approx(state.energy, abs=1e-9)
        np.testing.assert_allclose(state.density[where], dense.field(grid), atol=1e-9)
        spin_density = dense.field(grid, 2 * SPIN[2])
        np.testing.assert_allclose(state.spin_density[where], spin_density, atol=1e-9)


@cases()
def test_natural_occupations_are_the_eigenvalues_of_the_density_matrix(name):
    result, tensors = solved(name)
    for state, dense in zip(result.states, tensors, strict=True):
        found, expected = state.natural_occupations, dense.occupations()
        np.testing.assert_allclose(found, expected[: len(found)], atol=1e-9)
        assert found.sum() == pytest.approx(dense.count, abs=1e-9)


@cases()
def test_dipoles_are_the_elements_of_the_position(name):
    result, tensors = solved(name)
    expected = [[ket.dipole(bra) for ket in tensors] for bra in tensors]
    np.testing.assert_allclose(result.dipoles, expected, atol=1e-9)
    assert np.array_equal(result.dipoles, result.dipoles.conj().swapaxes(0, 1))


@cases()
def test_spin_correlations_are_those_of_ordered_electrons_or_of_regions(name):
    result, (dense, *_) = solved(name)
    sites, found = result.classical_positions[0], result.spin_correlations
    expected = dense.ordered_spins() if sites.shape[1] == 1 else dense.regional_spins(sites)
    np.testing.assert_allclose(found, expected, atol=2e-5)
    assert found.sum() == pytest.approx(result.summary["spin_squared"], abs=1e-5)


@cases(lambda spec: spec.field.magnetic)
def test_the_current_has_its_paramagnetic_and_its_diamagnetic_part(name):
    result, tensors = solved(name)
    where, grid = between_nodes(result.grid)
    for state, dense in zip(result.states, tensors, strict=True):
        x, y = np.meshgrid(*np.subtract(grid, dense.integrals.gauge_origin[:, None]), indexing="ij")
        for k, potential in enumerate(0.7 / 2 * np.array([-y, x])):
            expected = dense.field(grid, along=k).imag + potential * dense.field(grid).real
            np.testing.assert_allclose(state.current[where][..., k], expected, atol=1e-9)
