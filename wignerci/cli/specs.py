"""How the commands read a spec that may have a [sweep] table."""

from collections.abc import Sequence
from pathlib import Path

import typer

from wignerci.spec.models import Spec
from wignerci.spec.overrides import parse_overrides
from wignerci.spec.reading import SWEEP_LEFT_ASIDE, read_tables, spec_from
from wignerci.spec.sweep_table import Point, sweep_points


class SpecFile:
    """Read once, since it may be a pipe."""

    def __init__(self, path: Path, overrides: Sequence[str] | None) -> None:
        self._tables, self._folder = read_tables(path), path.parent
        self._overrides = parse_overrides(overrides or ())

    @property
    def has_sweep(self) -> bool:
        return any(name.split(".")[0] == "sweep" for name in (*self._tables, *self._overrides))

    def spec(self) -> Spec:
        if self.has_sweep:
            typer.echo(f"note: {SWEEP_LEFT_ASIDE}", err=True)
        return spec_from(self._tables, self._folder, self._overrides)

    def points(self) -> list[Point]:
        return sweep_points(self._tables, self._folder, self._overrides)
