"""The command `export`."""

from pathlib import Path

import typer

from wignerci.cli.reports import print_warnings
from wignerci.errors import InputError
from wignerci.exports.density import write_density
from wignerci.exports.fcidump import write_fcidump
from wignerci.exports.natural import natural_integrals, twice_sz
from wignerci.results.hdf5 import read_result
from wignerci.results.output import check_writable, writing_atomically
from wignerci.runtime.resources import Resources


def export(path: Path, output: Path, orbitals: int | None, state: int) -> None:
    as_csv = output.suffix.lower() == ".csv"
    if not as_csv and not output.name.lower().endswith("fcidump"):
        raise InputError("the name of an export must end in .csv or .fcidump.", file=output)
    if as_csv and orbitals:
        raise InputError("--orbitals has no meaning for a density.", file=output)
    check_writable(output)
    result = read_result(path, with_state=not as_csv)
    if state >= len(states := result.summary.states):
        raise InputError(f"--state {state}: the last state that it holds is {len(states) - 1}.")
    if as_csv:
        with writing_atomically(output, "w") as file:
            write_density(file, result, state)
    else:
        with Resources.within() as resources:
            integrals, occupations = natural_integrals(result, state, orbitals, resources)
        electrons = result.spec.system.electrons
        with writing_atomically(output, "w") as file:
            write_fcidump(file, integrals, electrons, twice_sz(electrons, states[state].spin))
        held = f"hold {occupations.sum():.6f} of {electrons} electrons"
        units = f"Energies are in {result.spec.energy_unit}."
        typer.echo(f"These {len(occupations)} natural orbitals {held}. {units}", err=True)
    if not result.summary.converged:
        print_warnings(result.summary.warnings[:1])
    typer.echo(output)
