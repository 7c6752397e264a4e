"""Monte Carlo as a method like any other: choice, limits, resuming, clusters and warnings."""

import json
import signal
import sys

import numpy as np
import pytest

import wignerci
from tests.methods.monte_carlo.problems import spec, tables
from tests.support import COMMAND, command, json_of, run, started, wait_for, write_tables
from wignerci.methods.monte_carlo import search
from wignerci.plots.style import title
from wignerci.plots.view import view_of
from wignerci.runs.planning.plan import make_plan
from wignerci.runtime.cluster import ClusterMap
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import Resources

slow = pytest.mark.slow
BOX = {"mesh__half_width": 4.0, "solver__walkers": 32}
OVAL = (3, "0.5*x^2 + 0.8*y^2")


def test_neither_threads_nor_stops_change_a_result_and_a_tighter_run_keeps_its_samples(tmp_path):
    problem = spec(3, "0.5*x^2", 1, 0.02, interaction__softening=0.5, **BOX)
    whole = run(problem, tmp_path / "whole.h5", threads=3)
    for steps in (0, 2, None):
        pieces = run(problem.changed("solver", max_steps=steps), tmp_path / "pieces.h5", threads=1)
    assert whole.summary.converged and pieces.history.energy == whole.history.energy
    np.testing.assert_array_equal(pieces.observables.density, whole.observables.density)
    tolerance = 0.8 * whole.summary.error_estimate
    tighter = run(problem.changed("solver", tolerance=tolerance), tmp_path / "pieces.h5")
    assert tighter.history.energy[: len(whole.history.energy)] == whole.history.energy
    assert tighter.summary.converged and tighter.summary.error_estimate <= tolerance


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field__magnetic": 1.0}, 'dmc takes no field. Use method = "auto", or one of "selected"'),
        ({"solver__states": 2}, 'dmc gives only one state. Use method = "auto", or one of "sel'),
        ({"system__electrons": 61}, "dmc takes at most 60"),
        ({"solver__method": "fci", "solver__walkers": 8}, 'Use "dmc"'),
        ({"system__electrons": 4, "solver__walkers": 10**6, "solver__max_memory": 1}, "walkers"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(keys, message):
    with pytest.raises(wignerci.InputError, match=message):
        wignerci.run(tables(2, mesh__half_width=4, mesh__nodes=9, **keys))


def test_commands_that_need_a_mesh_or_monte_carlo_say_so(call, tmp_path):
    path = write_tables(tables(2), tmp_path / "a.toml")
    assert "no mesh to refine" in call("converge", path).output
    refused = call("run", path, "--set", "solver.method=fci", "--scheduler", "tcp://127.0.0.1:1")
    assert refused.exit_code == 2 and "Only dmc" in refused.output


@pytest.mark.parametrize(
    ("electrons", "keys", "method"),
    [
        (3, {}, "contracted"),
        (6, {"solver__tolerance": 1e-3}, "dmc"),
        (6, {"solver__tolerance": 1e-3, "mesh__nodes": 20}, "contracted"),
        (9, {"mesh__nodes": 20}, "dmc"),
        (2, {"solver__time_step": 0.05}, "dmc"),
    ],
)
def test_auto_takes_it_only_where_no_other_method_gets_there(electrons, keys, method):
    keys = {"solver__method": "auto", "solver__tolerance": None, "mesh__half_width": 6.0} | keys
    assert make_plan(spec(electrons, **keys), Resources(1, 4 * GIB)).first.method.name == method


@slow
def test_approximate_nodes_are_named_wherever_the_energy_is(call, tmp_path):
    write_tables(tables(*OVAL, tolerance=0.02, **BOX), tmp_path / "a.toml")
    printed = call("run", "a.toml")
    assert printed.exit_code == 0 and "approximate, from" in printed.stdout
    summary = json.loads(call("show", "a.h5", "--json").stdout)
    assert summary["fixed_node"] and any("nodes are approx" in x for x in summary["warnings"])
    assert summary["variational_energy"] > summary["energy"] - 0.02 and summary["variance"] > 0
    result = wignerci.load("a.h5")
    assert "fixed node" in repr(result)
    assert "(fixed node)" in title(view_of(wignerci.api.saved_record(result)))
    for kind in ("density", "pair-density", "spin-density", "convergence"):
        assert call("plot", "a.h5", "--kind", kind).exit_code == 0
    with pytest.raises(wignerci.InputError, match="dmc cannot give this"):
        _ = result.states[0].natural_occupations


def with_a_worse_trial(monkeypatch, factor):
    """Scales its pair term, which spoils the cusp."""
    optimise = search.optimise

    def spoilt(*arguments):
        trial, found = optimise(*arguments)
        trial.pair[:] *= factor
        return trial, found

    monkeypatch.setattr(search, "optimise", spoilt)


@slow
def test_a_poor_trial_function_is_not_called_converged(solve, monkeypatch):
    with_a_worse_trial(monkeypatch, -1)
    summary = solve(spec(2, tolerance=1.0, system__alpha=0.2)).summary
    assert (summary.converged, summary.stop_reason) == (False, "poor_trial")
    assert any("The trial function is poor" in text for text in summary.warnings)


@slow
def test_a_fixed_step_that_is_too_long_is_not_called_converged(solve):
    problem = spec(3, "0.5*x^2", 1, 2e-3, interaction__softening=0.1)
    summary = solve(problem.changed("solver", time_step=0.3)).summary
    assert (summary.stop_reason, summary.time_step) == ("fixed_sampling", 0.3)
    exact = solve(problem.changed("solver", method="fci")).summary.energy
    assert abs(summary.energy - exact) < summary.error_estimate > summary.tolerance
    summary = solve(problem.changed("solver", time_step=0.5)).summary
    assert not summary.converged and "time_step is too long" in " ".join(summary.warnings)


@slow
def test_the_bias_of_a_tiny_population_is_taken_out(solve):
    problem = spec(6, tolerance=8e-3, system__spin=0, solver__walkers=8)
    result = solve(problem)
    assert result.summary.walkers == 8
    assert_close = pytest.approx(20.1590, abs=result.summary.error_estimate)
    assert result.summary.energy == assert_close


@slow
def test_a_killed_run_and_a_cluster_that_loses_a_worker_give_the_same_result(tmp_path):
    path = write_tables(tables(*OVAL, tolerance=1e-3, system__spin=0.5), tmp_path / "a.toml")
    expected = json_of(command("run", path, "--json", cwd=tmp_path))

    def has_diffused(name):
        return (tmp_path / name).exists() and wignerci.load(tmp_path / name).summary["steps"] > 0

    with started(*COMMAND, "run", path, "-o", tmp_path / "killed.h5") as process:
        wait_for(lambda: has_diffused("killed.h5"))
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert command("run", path, "-o", tmp_path / "killed.h5").returncode == 0

    dask, card = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with started(*dask, "scheduler", "--port", 0, "--scheduler-file", card, *quiet):
        from distributed import Client

        address = json.loads(wait_for(lambda: card.exists() and card.read_text()))["address"]
        worker = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *quiet]
        worker += ["--local-directory", tmp_path / "scratch"]
        with started(*worker) as first, started(*worker), Client(address) as client:
            client.wait_for_workers(2)
            shared = ["-o", tmp_path / "shared.h5", "--scheduler", address]
            with started(*COMMAND, "run", path, *shared) as process:
                wait_for(lambda: all(client.processing().values()))
                first.kill()
                assert process.wait(300) == 0
    for name in ("killed.h5", "shared.h5"):
        found = wignerci.load(tmp_path / name)
        assert (found.energy, found.error_estimate) == (
            expected["energy"],
            expected["error_estimate"],
        )


@slow
def test_this_machine_does_what_a_cluster_cannot():
    from distributed import Client, get_worker

    def only_here(number):
        try:
            get_worker()
        except ValueError:
            return -number
        raise RuntimeError("no such module")

    for workers, cause in ((0, "no worker"), (1, "no such module")):
        said, options = [], {"processes": False, "dashboard_address": "127.0.0.1:0"}
        with Client(n_workers=workers, **options) as client, Resources(1, GIB) as resources:
            assert ClusterMap(client, resources, said.append)(only_here, [1, 2]) == [-1, -2]
        assert len(said) == 1 and cause in said[0]
