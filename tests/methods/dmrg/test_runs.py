"""DMRG among the other methods: its keys, its limits and its figures."""

import json

import numpy as np
import pytest

import wignerci
from tests.support import command, dot, json_of, open_space, run, wire, write_spec
from wignerci.methods.dmrg.mps import effective
from wignerci.plots.figures import KINDS
from wignerci.plots.view import view_of
from wignerci.results.hdf5 import read_result
from wignerci.runs import checkpoints, pipeline
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPEC = wire(4, 12, solver__method="dmrg", system__alpha=1.0, system__spin=0.0)


def test_a_dot_is_refused_with_a_method_that_fits():
    with pytest.raises(InputError, match=r"dmrg.*contracted"):
        dot(solver__method="dmrg")


def test_a_bond_dimension_ends_the_run_with_an_honest_error(call, solve, tmp_path):
    exact = solve(SPEC.changed("solver", method="fci")).summary.energy
    ran = call(
        "run", write_spec(SPEC, tmp_path / "a.toml"), "--set=solver.bond_dimension=8", "--json"
    )
    summary = json.loads(ran.stdout)
    assert (ran.exit_code, summary["stop_reason"], summary["converged"]) == (
        0,
        "bond_dimension",
        False,
    )
    assert summary["bond_dimension"] == 8
    assert 1e-5 < summary["energy"] - exact < 3 * summary["error_estimate"]


def test_a_bond_dimension_that_cannot_fit_is_refused(solve):
    with pytest.raises(InputError, match=r"bond_dimension.*GiB"):
        solve(SPEC.changed("solver", bond_dimension=20_000, max_memory=1))


def test_every_sweep_that_took_a_while_is_saved(tmp_path, monkeypatch):
    class Watcher(pipeline.Observer):
        def step(self, number, spectrum):
            saved.append(read_result(tmp_path / "a.h5").summary.steps if number else None)

    saved = []
    monkeypatch.setattr(checkpoints, "_WORTH_SAVING", 0.0)
    with Resources(1, 2**32) as resources:
        steps = pipeline.run(SPEC, tmp_path / "a.h5", resources, Watcher()).summary.steps
    assert steps > 1 and saved == [None, *range(steps)]


@pytest.mark.slow
def test_memory_ends_a_run_within_its_limit(tmp_path):
    spec = wire(10, 60, solver__method="dmrg", system__alpha=3.0, system__spin=0.0)
    path = write_spec(spec.changed("solver", max_memory=0.4), tmp_path / "a.toml")
    assert command("run", write_spec(SPEC, tmp_path / "compile.toml"), cwd=tmp_path).returncode == 0
    summary = json_of(command("run", path, "--json", cwd=tmp_path), 3)
    assert (summary["stop_reason"], summary["converged"]) == ("max_memory", False)
    assert summary["peak_memory_gib"] < 0.4


@pytest.mark.slow
def test_spins_that_lie_closer_than_the_error_are_not_called_resolved(solve):
    keys = {"system__alpha": 0.01, "solver__method": "dmrg", "solver__tolerance": 1e-3}
    summary = solve(wire(3, 59, mesh__order=4, mesh__half_width=2.0, **keys)).summary
    assert summary.converged and not summary.spin_resolved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("electrons", "nodes", "alpha", "in_doubt"),
    [(4, 59, 0.015, True), (8, 79, 0.03, True), (4, 19, 1.0, False), (8, 31, 1.0, False)],
)
def test_neither_is_their_order_at_a_given_spin(solve, electrons, nodes, alpha, in_doubt):
    """A mesh that is too coarse for the chain would couple its spins by itself."""
    keys = {"system__alpha": alpha, "solver__method": "dmrg", "solver__tolerance": 1e-2}
    keys["mesh__half_width"] = 0.9 + 0.3 * electrons
    summary = solve(wire(electrons, nodes, mesh__order=4, system__spin=0.0, **keys)).summary
    assert any("order of the spins" in text for text in summary.warnings) == in_doubt


def test_auto_takes_dmrg_for_a_long_wire(call, tmp_path):
    (tmp_path / "a.toml").write_text("[system]\ndimension=1\nelectrons=30\n[potential]\nomega=0.1")
    assert "dmrg, as no other method" in call("check", "a.toml").stdout


@pytest.mark.slow
def test_the_continuum_of_a_harmonic_wire_is_exact_and_resumes_after_any_sweep(tmp_path):
    keys = {"interaction__kind": "formula", "interaction__formula": "-0.1*r^2"}
    tables = open_space("0.5*x^2", 3, solver__method="dmrg", solver__tolerance=1e-3, **keys)
    result = wignerci.run(tables)
    assert result.converged
    assert abs(result.energy - 0.5 - 2 * 0.4**0.5) < result.error_estimate
    energies = result.history["energy"]
    # A step that leaves the energy as it was is a sweep on the next mesh.
    for steps in (int(np.flatnonzero(np.diff(energies) == 0)[-1]) + 1, None):
        overrides = {"solver.max_steps": steps} if steps else {}
        resumed = wignerci.run(tables, tmp_path / "a.h5", overrides=overrides)
        assert resumed.converged == (steps is None)
    np.testing.assert_array_equal(resumed.history["energy"], energies)


def test_the_structure_factor_of_free_electrons_is_that_of_their_orbitals():
    """Four of them fill the two lowest levels of a box of length π."""
    tables = {
        "system": {"dimension": 1, "electrons": 4, "spin": 0},
        "mesh": {"half_width": np.pi / 2, "center": np.pi / 2, "nodes": 15, "order": 4},
        "potential": {"omega": 0},
        "interaction": {"strength": 0},
        "solver": {"method": "dmrg", "tolerance": 1e-8},
    }
    x, k = np.linspace(0, np.pi, 2001), np.array([0.0, 1.5, 4.0, 9.0])
    orbitals = np.sqrt(2 / np.pi) * np.sin(np.outer([1, 2], x))
    elements = np.trapezoid(
        orbitals[:, None] * orbitals * np.exp(1j * k[:, None, None, None] * x), x
    )
    mean, exchange = 2 * elements.trace(axis1=1, axis2=2), 2 * (abs(elements) ** 2).sum(axis=(1, 2))
    found = wignerci.run(tables).states[0].structure_factor(k)
    np.testing.assert_allclose(found, 1 + (abs(mean) ** 2 - exchange) / 4, atol=1e-3)


def test_the_figures_of_a_wire_show_its_numbers_and_its_doubt(tmp_path):
    run(SPEC.changed("solver", max_steps=1), tmp_path / "a.h5")
    views = [view_of(read_result(tmp_path / "a.h5", with_state=True))]
    entropy, factor = (KINDS[kind](views) for kind in ("entanglement", "structure-factor"))
    expected = wignerci.load(tmp_path / "a.h5").states[0].entanglement
    np.testing.assert_allclose(entropy.axes[0].lines[0].get_data(), expected)
    assert factor.axes[0].lines[0].get_ydata()[[0, -1]] == pytest.approx([4, 1], abs=0.05)
    for figure in (entropy, factor):
        assert figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()
        assert "not converged" in figure.legends[0].get_texts()[0].get_text()


def test_entanglement_from_another_method_is_refused_with_the_cure():
    result = wignerci.run(wire(2, 6, solver__method="fci").model_dump(exclude_none=True))
    with pytest.raises(InputError, match='method = "dmrg"'):
        _ = result.states[0].entanglement


def test_threads_change_a_result_only_by_rounding(solve, monkeypatch):
    monkeypatch.setattr(effective, "_WORTH_THREADS", 0)
    one, three = (solve(SPEC, threads=threads) for threads in (1, 3))
    assert three.history.energy == pytest.approx(one.history.energy, rel=1e-11)
