"""What `converge` prints."""

import json
from typing import Any

import typer

from wignerci.cli.reports import decimals, print_lines, print_warnings, status_text
from wignerci.runtime.errors import StopReason
from wignerci.spec.description import format_spin
from wignerci.spec.models import Spec
from wignerci.studies.converge import Continuum

_OUT_OF_MEANS = (StopReason.MAX_TIME, StopReason.MAX_MEMORY)


def print_continuum(spec: Spec, continuum: Continuum, as_json: bool) -> None:
    fields = _fields(spec, continuum)
    if as_json:
        typer.echo(json.dumps(fields, allow_nan=False))
    else:
        print_lines(_lines(continuum, fields))
    print_warnings(fields["warnings"])


def _fields(spec: Spec, continuum: Continuum) -> dict[str, Any]:
    """Those of `--json`. Scripts rely on these names."""
    finest, ground = continuum.runs[-1][1], continuum.levels[0]
    converged = continuum.stop_reason is StopReason.CONVERGED
    shortfall = (
        f"Not converged ({continuum.stop_reason}): the error estimate is {continuum.error:.2g}, "
        f"and the tolerance {continuum.tolerance:g}."
    )
    if continuum.stop_reason in _OUT_OF_MEANS and ground.mesh_error > ground.solver_error:
        shortfall += " A higher mesh.order often gets further."
    inherited = list(finest.warnings)
    if not finest.converged:  # Its first warning says so, and names that mesh's own tolerance.
        inherited[0] = f"On the finest mesh: {inherited[0]}"
    return {
        "energy": ground.energy,
        "energy_unit": spec.energy_unit,
        "error_estimate": continuum.error,
        "mesh_error": ground.mesh_error,
        "solver_error": ground.solver_error,
        "converged": converged,
        "stop_reason": continuum.stop_reason,
        "spin": finest.spin,
        "method": finest.method,
        "states": [
            {"energy": level.energy, "spin": state.spin, "error_estimate": level.error}
            for level, state in zip(continuum.levels, finest.states, strict=False)
        ],
        "meshes": [
            {
                "nodes": nodes,
                "energy": summary.energy,
                "error_estimate": summary.error_estimate,
                "spin": summary.spin,
            }
            for nodes, summary in continuum.runs
        ],
        "warnings": [shortfall] * (not converged) + inherited,
    }


def _lines(continuum: Continuum, fields: dict[str, Any]) -> list[tuple[str, str]]:
    digits, unit = decimals(continuum.error), fields["energy_unit"]
    lines = []
    for mesh in fields["meshes"]:
        outcome = f"{mesh['energy']:.{digits}f}, S = {format_spin(mesh['spin'])}"
        lines.append((f"{' × '.join(map(str, mesh['nodes']))} nodes", outcome))
    parts = f"mesh {fields['mesh_error']:.1e}, solver {fields['solver_error']:.1e}"
    energy = f"{fields['energy']:.{digits}f} {unit}"
    lines += [
        ("status", status_text(continuum.stop_reason)),
        ("energy", f"{energy}  (extrapolated, in this box; not a bound)"),
        ("error estimate", f"{continuum.error:.1e}  ({parts})"),
        ("total spin", format_spin(fields["spin"])),
    ]
    return lines + [
        (f"state {index}", f"{state['energy']:.{digits}f}, S = {format_spin(state['spin'])}")
        for index, state in enumerate(fields["states"] if len(fields["states"]) > 1 else ())
    ]
