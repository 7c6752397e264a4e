"""What the commands print when they have an answer."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import typer

from wignerci.results.record import Result, Summary
from wignerci.runtime.errors import StopReason
from wignerci.spec.description import describe, format_spin
from wignerci.spec.models import Spec

_LABEL_WIDTH = 16


def print_lines(lines: Iterable[tuple[str, str]], err: bool = False) -> None:
    for label, text in lines:
        typer.echo(typer.style(label.ljust(_LABEL_WIDTH), dim=True) + text, err=err)


def print_problem(spec: Spec, err: bool = False) -> None:
    print_lines(describe(spec), err)
    typer.echo(err=err)


def print_summary(result: Result, path: Path, as_json: bool) -> None:
    summary = result.summary
    if as_json:
        typer.echo(json.dumps(summary.as_dict(), allow_nan=False))
    else:
        print_lines(_summary_lines(result, path))
    print_warnings(summary.warnings)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"{typer.style('warning:', fg='yellow', bold=True)} {warning}", err=True)


def print_classical(
    spec: Spec, energy: float, positions: list[list[float]], shells: list[int], as_json: bool
) -> None:
    if as_json:
        units = {"energy_unit": spec.energy_unit, "length_unit": spec.length_unit}
        typer.echo(json.dumps({"energy": energy, "positions": positions, "shells": shells} | units))
        return
    places = ["".join(f"{round(x, 6) + 0.0:11.6f} " for x in point).rstrip() for point in positions]
    print_lines(
        [("energy", f"{energy:.9f} {spec.energy_unit}"), ("shells", ", ".join(map(str, shells)))]
    )
    print_lines(("" if index else "positions", place) for index, place in enumerate(places))


def decimals(error: float) -> int:
    """How many to show of an energy with this error."""
    return min(max(2 - math.floor(math.log10(max(error, 1e-12))), 4), 12)


def status_text(reason: StopReason) -> str:
    if reason is StopReason.CONVERGED:
        return typer.style("converged", fg="green", bold=True)
    why = "still running, or killed" if reason is StopReason.RUNNING else reason
    return typer.style(f"NOT CONVERGED ({why})", fg="yellow", bold=True)


def _summary_lines(result: Result, path: Path) -> list[tuple[str, str]]:
    summary, in_field = result.summary, bool(result.spec.field.magnetic)
    digits = decimals(summary.error_estimate)
    spin = format_spin(summary.spin) + ("" if summary.spin_resolved else "  (not resolved)")
    limit = summary.extrapolated_energy
    orbitals = f" in {summary.orbitals:,} orbitals" if summary.orbitals else ""
    return [
        ("status", status_text(summary.stop_reason)),
        ("energy", f"{summary.energy:.{digits}f} {summary.energy_unit}"),
        (
            "error estimate",
            f"{summary.error_estimate:.1e}  (on this mesh; the mesh's own error is extra)",
        ),
        *([] if limit is None else [("extrapolated", f"{limit:.{digits}f}  (not a bound)")]),
        ("  kinetic", f"{summary.kinetic_energy:.6f}"),
        ("  external", f"{summary.external_energy:.6f}"),
        ("  interaction", f"{summary.interaction_energy:.6f}"),
        *[("  Zeeman", f"{summary.zeeman_energy:.6f}")] * bool(in_field and result.spec.material),
        ("total spin", spin),
        *[("⟨L_z⟩", f"{summary.angular_momentum:z.4f} ħ")] * in_field,
        *_level_lines(summary, digits, in_field),
        ("r_s", f"{summary.rs:.4f}"),
        ("determinants", f"{summary.determinants:,}{orbitals}, after {summary.steps} steps"),
        ("cost", f"{summary.seconds:.1f} s, {summary.peak_memory_gib:.2f} GiB"),
        ("result", str(path)),
    ]


def _level_lines(summary: Summary, digits: int, in_field: bool) -> Iterator[tuple[str, str]]:
    for index, state in enumerate(summary.states if len(summary.states) > 1 else ()):
        energies = f"{state.energy:.{digits}f}, gap {state.energy - summary.energy:.{digits}f}"
        partner = ", degenerate" * (state.degeneracy > 1)
        turning = f", ⟨L_z⟩ = {state.angular_momentum:z.2f}" * in_field
        yield f"state {index}", f"{energies}, S = {format_spin(state.spin)}{turning}{partner}"
    if summary.singlet_triplet_splitting is not None:
        yield (
            "singlet–triplet",
            f"{summary.singlet_triplet_splitting:.{digits}f}  (triplet minus singlet)",
        )
