import csv
import json

import pytest

import wignerci
from tests.exact_problems import relative_levels
from tests.support import mostly_slow, open_space, wire, write_tables
from wignerci.plots import sweeps
from wignerci.plots.scan import Scan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAIR = {"interaction__softening": 0.5, "solver__states": 2}


def wells(**keys):
    """At a = 12 nothing tunnels, as far as floating-point numbers can tell."""
    return open_space("0.5*(abs(x) - a)^2", 2, potential__parameters={"a": 12}, **PAIR, **keys)


@pytest.mark.slow
def test_a_gap_is_known_to_its_tolerance():
    tables = open_space("0.5*x^2", 2, system__alpha=0.05, interaction__softening=0.1)
    result = wignerci.run(tables | {"solver": {"states": 2, "gap_tolerance": 0.01}})
    singlet, triplet = (
        relative_levels(0.05, 0.05**0.5, lambda r: (r**2 + 0.01) ** -0.5, 1, odd)[0]
        for odd in (0, 1)
    )
    summary, exact = result.summary, triplet - singlet
    assert (summary["converged"], summary["tolerance"]) == (True, None)
    assert abs(summary["singlet_triplet_splitting"] - exact) <= summary["singlet_triplet_error"]
    assert summary["singlet_triplet_error"] == result.states[1].excitation_error <= 0.0101 * exact


def test_a_gap_across_a_barrier_is_known_far_better_than_either_energy():
    keys = {"interaction__softening": 1, "solver__states": 2, "solver__gap_tolerance": 0.01}
    summary = wignerci.run(open_space("0.03*(x^2 - 9)^2", 2, **keys)).summary
    assert summary["singlet_triplet_error"] < summary["error_estimate"] / 10


@pytest.mark.parametrize("method", mostly_slow(["selected", "contracted"], 0))
def test_on_a_mesh_a_run_stops_on_the_gaps(solve, method):
    keys = {"system__alpha": 0.05, "solver__states": 3, "solver__tolerance": None}
    exact = solve(wire(3, 24, solver__method="fci", **keys)).summary.states
    summary = solve(wire(3, 24, solver__method=method, solver__gap_tolerance=0.02, **keys)).summary
    assert summary.converged
    for ours, theirs in zip(summary.states[1:], exact[1:], strict=True):
        error = abs(ours.excitation_energy - theirs.excitation_energy)
        assert error <= 3 * ours.excitation_error <= 3 * 0.02 * ours.excitation_energy


@pytest.mark.slow
def test_a_tolerance_counts_too_if_the_spec_gives_one():
    keys = {"solver__gap_tolerance": 0.5, "solver__tolerance": 1e-7}
    assert wignerci.run(open_space("0.5*x^2", 2, **PAIR, **keys)).error_estimate <= 1e-7


def test_a_splitting_below_its_error_is_never_a_signed_number(call, tmp_path):
    ran = call("run", write_tables(wells(solver__gap_tolerance=0.01), tmp_path / "a.toml"))
    assert (ran.exit_code, "NOT CONVERGED (stalled)" in ran.stdout) == (3, True)
    assert "singlet–triplet unresolved" in ran.stdout and "gap unresolved" in ran.stdout
    assert not json.loads(call("show", "a.h5", "--json").stdout)["spin_resolved"]


@pytest.mark.slow
def test_a_sweep_carries_the_error_bars_into_its_table_and_figure(call, tmp_path):
    tables = wells(regions__left="x < 0") | {"sweep": {"potential.parameters.a": [1, 12]}}
    spec = write_tables(tables, tmp_path / "a.toml")
    assert call("sweep", spec, "--workers", 1).exit_code == 0
    with open("a/summary.csv") as file:
        near, far = csv.DictReader(file)
    assert float(near["singlet_triplet_splitting"]) > 100 * float(near["singlet_triplet_error"])
    assert (near["spin_resolved"], far["spin_resolved"]) == ("True", "False")
    assert float(far["charge_left"]) == pytest.approx(1, abs=1e-4)
    figure = sweeps.gap(Scan.read(tmp_path / "a"))
    assert "unresolved" in [text.get_text() for text in figure.legends[0].get_texts()]
    assert "to solve" not in call("sweep", spec).stderr


@pytest.mark.slow
def test_a_small_exchange_comes_out_to_one_percent():
    """The reference is from a separate solver, in sinc functions."""
    tables = open_space(
        "k*(x^2 - 900)^2/3600 + 0.02*x + k*y^2",
        electrons=2,
        dimension=2,
        potential__parameters={"k": 0.01994760017},
        material__mass=0.19,
        material__permittivity=11.7,
        interaction__kind="soft-coulomb",
        interaction__softening=6,
        solver__states=2,
        solver__gap_tolerance=0.01,
    )
    summary = wignerci.run(tables).summary
    assert summary["converged"] and abs(summary["energy"] - 9.9879223) <= summary["error_estimate"]
    error = abs(summary["singlet_triplet_splitting"] - 7.6595e-5)
    assert error <= summary["singlet_triplet_error"] + 5e-10 <= 7.7e-7
