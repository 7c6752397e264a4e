"""What a script written against the first release may rely on. Names may be added, never removed.

These tests use only the public surface, so that no change of the layout can reach them.
"""

import csv
import inspect
import json

import h5py
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import wignerci
from wignerci.cli.app import app

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WIRE = """
[system]
dimension = 1
electrons = 2
[mesh]
half_width = 5
nodes = 11
[potential]
omega = 0.5
"""
DEFAULTS = {
    "system": {"dimension": 1, "electrons": 2, "alpha": 1.0},
    "mesh": {"half_width": 5.0, "nodes": 11, "order": 1, "center": 0.0},
    "potential": {"omega": 0.5},
    "interaction": {"kind": "soft-coulomb", "softening": 0.01, "strength": 1.0},
    "field": {"magnetic": 0.0},
    "solver": {
        "method": "selected",
        "start": "classical",
        "relax": True,
        "compression": 5e-7,
        "unrestricted": False,
        "states": 1,
        "tolerance": 1e-4,
        "seed": 0,
    },
}
SMALL = {"system": {"dimension": 2, "electrons": 2}, "mesh": {"half_width": 4, "nodes": 3}}
DEVICE = {"mesh": {"half_width": 40, "nodes": 3}, "potential": {"confinement": [3, 4]}}
# Between them these use every key. Each has the energy that the release gave.
SPECS = {
    "printed": {
        "system": {"dimension": 1, "N": 2, "alpha": 0.5, "spin": 1},
        "mesh": {"L": 4, "nodes": 7, "order": 2, "center": 0.5},
        "potential": {"formula": "k*x^2", "parameters": {"k": 0.3}},
        "interaction": {"kind": "wire", "width": 0.2, "strength": 2},
        "solver": {"relax": False, "delta": 9, "K": 9, "compression": 0, "seed": 3, "max_steps": 1},
    },
    "contracted": {
        "potential": {"omega": 0.3},
        "interaction": {"kind": "yukawa", "screening": 2},
        "solver": {"method": "contracted", "orbitals": 9, "states": 2, "tolerance": 1e-9},
    },
    "fci": DEVICE
    | {
        "material": {"name": "InAs", "mass": 0.03, "permittivity": 14, "g_factor": -3},
        "field": {"magnetic": "500 mT"},
        "solver": {"method": "fci", "max_time": 600, "max_memory": 2},
    },
    "hartree-fock": {
        "potential": {"confinement": 1},
        "interaction": {"kind": "formula", "formula": "exp(-r)"},
        "solver": {"method": "hartree-fock", "unrestricted": True},
    },
    "file": {
        "system": {"dimension": 1, "electrons": 2},
        "material": {"name": "GaAs"},
        "mesh": {"nodes": 7},
        "potential": {"file": "v.dat", "column": 3, "length_unit": "nm", "value_unit": "meV"},
        "interaction": {"kind": "soft-coulomb", "softening": 5},
        "solver": {"start": "hartree-fock", "batch": 50, "tolerance": 1e-9},
    },
}
ENERGIES = {
    "printed": 2.386727101,
    "contracted": 2.370011805,
    "fci": 15.994078888,
    "hartree-fock": 2.521480243,
    "file": 9.2877486,
}
FLAGS = {
    "init": "-o --output",
    "check": "--set",
    "run": "-o --output --set --threads --restart --json",
    "converge": "-o --output --set --threads --json",
    "sweep": "-o --output --set --workers --threads --scheduler --restart",
    "export": "-o --output --orbitals --state",
    "show": "--json",
    "plot": "-o --output --kind --state --average --set",
    "classical": "--set --json",
}
SUMMARY = {
    float: "energy error_estimate spin spin_squared angular_momentum kinetic_energy "
    "external_energy interaction_energy zeeman_energy classical_energy rs seconds peak_memory_gib "
    "singlet_triplet_splitting",
    int: "degeneracy determinants steps",
    bool: "converged spin_resolved",
    str: "energy_unit length_unit stop_reason method",
    list: "states warnings",
    type(None): "extrapolated_energy orbitals",
}
STATE = "energy spin error_estimate degeneracy angular_momentum"
DATASETS = (
    "spec warnings history/energy history/error_estimate history/determinants history/seconds "
    "classical/energy classical/positions density/x density/values density/up density/down "
    "density/potential pair_density/values excited/1/density/values excited/1/pair_density/values "
    "state/standing/levels state/configurations state/pending state/sectors/0/amplitudes"
)
COLUMNS = (
    "system.alpha energy error_estimate spin converged stop_reason file message energy_unit "
    "singlet_triplet_splitting angular_momentum rs energy_1 spin_1"
)
KINDS = "density pair-density convergence classical energy gap addition map"
EXAMPLES = (
    "atom dot-2-levels dot-3 dot-3-contracted dot-4 dot-5 dot-6 dot-6-contracted dot-continuum "
    "gaas-double-dot sweep-wire wigner-chain wire-4 wire-4-crossover wire-4-liquid wire-4-printed "
    "wire-6 wire-6-contracted"
)


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(WIRE)
    return lambda line: CliRunner().invoke(app, line.split())


def test_the_defaults_stay(call):
    found = wignerci.run("a.toml").spec
    assert {
        name: {key: found[name][key] for key in DEFAULTS[name]} for name in DEFAULTS
    } == DEFAULTS
    dot = wignerci.run(SMALL | DEVICE | {"material": {"name": "GaAs"}}).spec
    assert dot["interaction"]["kind"] == "coulomb"
    assert dot["material"] == {
        "name": "GaAs",
        "mass": 0.067,
        "permittivity": 12.4,
        "g_factor": -0.44,
    }


@pytest.mark.parametrize("name", SPECS)
def test_every_key_keeps_its_meaning(call, tmp_path, name):
    (tmp_path / "v.dat").write_text("".join(f"{x} 0 {x * x / 300}\n" for x in range(-60, 61, 10)))
    assert wignerci.run(SMALL | SPECS[name]).energy == pytest.approx(ENERGIES[name], abs=1e-7)


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_stays(name):
    flags = {flag for option in get_command(app).commands[name].params for flag in option.opts}
    assert set(FLAGS[name].split()) <= flags


@pytest.mark.parametrize(
    ("setting", "code", "reason"),
    [
        ("solver.seed=0", 0, "converged"),
        ("solver.max_steps=0", 0, "max_steps"),
        ("solver.method=contracted --set solver.orbitals=3", 0, "orbitals"),
        ("solver.method=selected --set solver.max_time=1e-6", 3, "max_time"),
    ],
)
def test_a_run_ends_with_its_exit_code(call, setting, code, reason):
    ran = call(f"run a.toml --json --set {setting}")
    assert (ran.exit_code, json.loads(ran.stdout)["stop_reason"]) == (code, reason)


def test_bad_input_and_another_problem_exit_with_2(call):
    assert call("run a.toml --set system.alpha=-1").exit_code == 2
    assert call("run a.toml --set solver.method=fci").exit_code == 0
    assert call("run a.toml").exit_code == 2
    assert call("run a.toml --restart").exit_code == 0


def test_the_summary_and_the_file_keep_their_fields(call):
    summary = json.loads(call("run a.toml --json --set solver.states=2").stdout)
    kinds = {name: kind for kind, names in SUMMARY.items() for name in names.split()}
    assert {name: type(summary[name]) for name in kinds} == kinds
    assert set(STATE.split()) <= set(summary["states"][1])
    with h5py.File("a.h5") as file:
        paths = [*DATASETS.split(), *(f"states/{name}" for name in STATE.split())]
        assert [path for path in paths if path not in file] == []
        assert (file.attrs["program"], file.attrs["format_version"]) == ("wignerci", 1)
        assert file.attrs["energy"] == summary["energy"]
    assert call("export a.h5 -o a.csv").exit_code == 0
    with open("a.csv") as file:
        assert file.readline() == "x (bohr),density (bohr^-1)\n"


def test_converge_and_classical_keep_their_fields(call, tmp_path):
    found = json.loads(call("converge a.toml --json -o meshes --set solver.tolerance=0.1").stdout)
    names = "energy energy_unit error_estimate mesh_error solver_error converged stop_reason"
    assert {*names.split(), "warnings", "spin", "method"} <= set(found)
    assert {"energy", "spin", "error_estimate"} <= set(found["states"][0])
    for mesh in found["meshes"]:
        kept = wignerci.load(tmp_path / f"meshes/nodes-{mesh['nodes'][0]}.h5")
        assert (kept.energy, kept.error_estimate, kept.spin) == tuple(
            mesh[name] for name in ("energy", "error_estimate", "spin")
        )
    found = json.loads(call("classical a.toml --json").stdout)
    assert {"energy", "positions", "shells", "energy_unit", "length_unit"} <= set(found)


def test_the_table_of_a_sweep_keeps_its_columns_in_their_places(call):
    line = "sweep a.toml --workers 1 --set sweep.system.alpha=[1.5] --set solver.states=2"
    assert call(line).exit_code == 0
    with open("a/summary.csv") as file:
        names, row = csv.reader(file)
    assert names[: len(COLUMNS.split())] == COLUMNS.split()
    assert row[4:9] == ["True", "converged", "alpha=1.5.h5", "", "hartree"]


def test_every_example_and_kind_of_plot_keeps_its_name(call):
    assert [name for name in EXAMPLES.split() if call(f"init {name}").exit_code] == []
    for kind in KINDS.split():  # An unknown kind would be refused before the folder is read.
        assert "folder of a sweep?" in call(f"plot . --kind {kind}").stderr


def test_the_python_names_stay(call):
    assert {"InputError", "Result", "load", "run"} <= set(wignerci.__all__)
    result = wignerci.run(spec="a.toml", output="b.h5", overrides={}, threads=1, restart=False)
    assert inspect.isfunction(wignerci.run)  # A submodule of that name would replace it.
    assert list(inspect.signature(wignerci.run).parameters)[:2] == ["spec", "output"]
    assert isinstance(wignerci.load(path="b.h5"), wignerci.Result)
    assert result.summary["energy"] == result.energy == result.energies[0]
    assert (result.converged, result.spin, result.spins.tolist()) == (True, 1, [1])
    assert 0 < result.error_estimate <= 1e-4
    (x,) = result.grid
    assert (result.density.shape, result.pair_density.shape) == (x.shape, x.shape * 2)
    assert result.classical_positions.shape[1:] == (2, 1)
    assert {"energy", "error_estimate", "determinants", "seconds"} <= set(result.history)
    with pytest.raises(wignerci.InputError):
        wignerci.load("missing.h5")
