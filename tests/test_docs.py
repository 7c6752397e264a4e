import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

import wignerci
from tests.support import COMMAND, command, json_of, wire, write_spec
from wignerci.results.record import Summary
from wignerci.spec.materials import MATERIALS, MaterialName
from wignerci.spec.models import TABLES
from wignerci.spec.reading import parse_spec

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("table", TABLES)
def test_the_reference_lists_exactly_the_keys_of_each_table(table):
    section = (DOCS / "spec.md").read_text().split(f"## `[{table}]`")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `(\w+)`", section, re.MULTILINE)) == set(TABLES[table].model_fields)


def test_the_spec_in_the_manual_is_valid():
    assert parse_spec(block("spec.md", "toml")).system.electrons == 4


def test_every_field_of_the_summary_is_documented():
    text = (DOCS / "commands.md").read_text()
    assert [field.name for field in fields(Summary) if f"`{field.name}`" not in text] == []


def block(page, language):
    (text,) = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    return text


def test_the_python_example_runs_and_every_attribute_is_documented(tmp_path):
    script = [sys.executable, "-c", block("python.md", "python")]
    printed = subprocess.run(script, capture_output=True, text=True, cwd=tmp_path).stdout.split()
    assert printed[3] == "True"
    names = [name for name in vars(wignerci.Result) if not name.startswith("_")]
    assert [name for name in names if f"`{name}`" not in (DOCS / "python.md").read_text()] == []


def test_the_listed_materials_are_the_programs():
    rows = re.findall(
        r"^\| (\w+) \| ([\d.]+) \| (\S+) \| (\S+) \|", (DOCS / "devices.md").read_text(), re.M
    )
    listed = {name: [float(x.replace("−", "-")) for x in values] for name, *values in rows}
    assert listed == {name: list(table.values()) for name, table in MATERIALS.items()}
    assert list(MATERIALS) == list(get_args(MaterialName))


def test_the_wigner_chain_of_the_manual_has_its_stated_levels(tmp_path):
    assert command("init", "wigner-chain", cwd=tmp_path).returncode == 0
    assert (
        command("plot", "wigner-chain.toml", cwd=tmp_path).stdout == "wigner-chain-potential.png\n"
    )
    singlet, triplet = json_of(command("run", "wigner-chain.toml", "--json", cwd=tmp_path))[
        "states"
    ]
    assert (round(singlet["energy"], 4), singlet["spin"]) == (6.9249, 0)
    assert (round(triplet["energy"] - singlet["energy"], 4), triplet["spin"]) == (0.0013, 1)


@pytest.mark.parametrize(
    ("seconds", "code", "requeued"), [("0.001", 3, "requeue 7\n"), ("600", 0, "")]
)
def test_the_slurm_script_requeues_only_when_time_runs_out(tmp_path, seconds, code, requeued):
    write_spec(wire(), tmp_path / "dot-6-contracted.toml")
    stand_ins = f'scontrol() {{ echo "$@"; }}; wignerci() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    script = stand_ins + "SLURM_JOB_ID=7\n" + block("batch.md", "bash").replace("13500", seconds)
    ran = subprocess.run(["bash", "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert (ran.returncode, ran.stdout) == (code, requeued)
