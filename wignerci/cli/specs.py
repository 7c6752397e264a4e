"""How the commands read a spec that may have a [sweep] table. Nothing loads until they do."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from wignerci.spec.models import Spec
    from wignerci.spec.sweep_table import Point


def read_one(path: Path, overrides: Sequence[str]) -> "Spec":
    from wignerci.spec.reading import parse_overrides, read_tables, spec_from

    tables = read_tables(path)
    if "sweep" in tables:
        typer.echo("note: [sweep] is left aside here; `wignerci sweep` runs it.", err=True)
    return spec_from(tables, path.parent, parse_overrides(overrides))


def read_points(path: Path, overrides: Sequence[str]) -> list["Point"]:
    from wignerci.spec.reading import parse_overrides, read_tables
    from wignerci.spec.sweep_table import sweep_points

    return sweep_points(read_tables(path), path.parent, parse_overrides(overrides))


def read_first(path: Path, overrides: Sequence[str]) -> "Spec":
    """The spec itself, or the first point of its sweep once all have been checked."""
    from wignerci.spec.reading import parse_overrides, read_tables, spec_from
    from wignerci.spec.sweep_table import sweep_points

    tables, values = read_tables(path), parse_overrides(overrides)
    if "sweep" not in tables:
        return spec_from(tables, path.parent, values)
    points = sweep_points(tables, path.parent, values)
    from wignerci.sweeps.sweep import check_points

    check_points(points)
    typer.echo(f"All {len(points):,} points of the sweep are valid. The first is:")
    return points[0].spec
