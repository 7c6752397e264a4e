"""`result.states` and the other measurements, as a script meets them."""

import pickle
import shutil
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest

import wignerci
from tests.support import wire
from wignerci.api import source
from wignerci.observables.mesh_state import MeshState
from wignerci.results.record import StateSummary
from wignerci.runtime.resources import Resources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = sorted((Path(__file__).parent / "released").glob("format-*/*.h5"))
KEYS = {"potential__omega": None, "potential__formula": "(x-a)^2/2", "solver__states": 2}
SPEC = wire(3, 7, potential__parameters={"a": 0.4}, **KEYS).model_dump(exclude_none=True)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("states") / "a.h5"
    return wignerci.run(SPEC, path, threads=1), path


@pytest.fixture
def copy(saved, tmp_path):
    return Path(shutil.copyfile(saved[1], tmp_path / "a.h5"))


def test_a_state_has_the_fields_of_its_summary(saved):
    result = saved[0]
    states = [{f.name: getattr(s, f.name) for f in fields(StateSummary)} for s in result.states]
    assert states == list(result.summary["states"])
    assert result.states[-1] is result.states[1:][0] is result.states[np.int64(1)]
    np.testing.assert_array_equal(result.states[0].pair_density, result.pair_density)


def test_a_condition_may_use_the_parameters_of_the_potential(saved):
    result = saved[0]
    assert result.charge("x < a") == result.charge("x < 0.4") != result.charge("x < a", state=1)


def test_a_loaded_result_outlives_its_file_and_a_pickle(saved, copy):
    loaded = wignerci.load(copy)
    copy.unlink()
    for result in (loaded, pickle.loads(pickle.dumps(loaded))):
        np.testing.assert_array_equal(result.dipoles, saved[0].dipoles)
        np.testing.assert_array_equal(result.spin_correlations, saved[0].spin_correlations)


def test_a_large_file_is_read_later_unless_it_has_changed(saved, copy, monkeypatch):
    monkeypatch.setattr(source, "_READ_WHOLE", 0)
    loaded = wignerci.load(copy)
    np.testing.assert_array_equal(loaded.dipoles, saved[0].dipoles)
    wignerci.run(SPEC, copy, overrides={"system.alpha": 0.2}, threads=1, restart=True)
    with pytest.raises(wignerci.InputError, match=r"a\.h5: has changed"):
        _ = loaded.spin_correlations
    copy.unlink()
    with pytest.raises(wignerci.InputError, match=r"a\.h5: cannot be read"):
        _ = loaded.spin_correlations


def test_a_file_without_its_state_still_gives_charges(saved, copy):
    with h5py.File(copy, "r+") as file:
        del file["state"]
    assert wignerci.load(copy).charge("x < 0") == saved[0].charge("x < 0")
    with pytest.raises(wignerci.InputError, match=r"dipoles: .* does not hold its wavefunction"):
        _ = wignerci.load(copy).dipoles


def test_what_a_method_cannot_give_is_refused(copy, monkeypatch):
    monkeypatch.setattr(MeshState, "dipoles", lambda *_: None)
    with pytest.raises(wignerci.InputError, match="dipoles: The method selected cannot give"):
        _ = wignerci.load(copy).dipoles


def test_what_does_not_fit_in_memory_is_refused(copy, monkeypatch):
    monkeypatch.setattr(Resources, "within", lambda _: Resources(1, 2**20))
    with pytest.raises(wignerci.InputError, match=r"natural_occupations: .* GiB is allowed"):
        _ = wignerci.load(copy).states[0].natural_occupations


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.states[0].current, "current: there is none without a field"),
        (lambda result: result.states[2], "state 2: the last state that this result holds is 1"),
        (lambda result: result.charge("x < 0", -3), "state -3: the last state"),
        (lambda result: result.charge("x < 0", 0.5), "state: must be a whole number"),
        (lambda result: result.charge("x + 1"), r'condition: "x \+ 1" is not a condition'),
        (lambda result: result.charge("x < 0 and x"), "is not a condition"),
        (lambda result: result.charge("2 * (x < 0)"), "is not a condition"),
        (lambda result: result.charge("y < 0"), 'unknown name "y"'),
        (lambda result: result.charge(""), "is not a formula"),
        (lambda result: result.charge(0), "condition: must be a text"),
    ],
)
def test_a_bad_request_gets_one_clear_message(saved, ask, message):
    with pytest.raises(wignerci.InputError, match=message):
        ask(saved[0])


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_file_gives_every_measurement(path):
    result = wignerci.load(path)
    electrons = result.spec["system"]["electrons"]
    assert result.charge("x < 0.1") + result.charge("x >= 0.1") == pytest.approx(electrons)
    assert result.dipoles.shape[:2] == (len(result.states),) * 2
    if result.summary["method"] == "dmc":
        with pytest.raises(wignerci.InputError, match="dmc cannot give this"):
            _ = result.spin_correlations
        return
    assert result.spin_correlations.sum() == pytest.approx(result.summary["spin_squared"], abs=1e-4)
    for state in result.states:
        assert state.natural_occupations.sum() == pytest.approx(electrons)
        if result.spec["field"]["magnetic"]:
            assert state.current.shape == (*state.density.shape, 2)
