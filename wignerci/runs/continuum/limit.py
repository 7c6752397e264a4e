"""The spectrum in the continuum and in open space, with one error bar for all that is left out."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wignerci.manybody.spectrum import Level, Spectrum
from wignerci.runs.continuum.series import OnMesh, Series


class WallErrors(NamedTuple):
    """What the walls add to an energy and to a gap. Those of the user's own box add none."""

    energy: float | None = None
    gap: float = 0.0


@dataclass(frozen=True)
class Limit(Spectrum):
    """Its energies are no bounds. `gap_errors` go by a wanted level's sector and root.

    mesh_error, wall_error: parts of the lowest level's error; `None` for one that is not covered.
    """

    mesh_error: float | None = None
    wall_error: float | None = None
    gap_errors: dict[tuple[int, int], float] = field(default_factory=dict)

    def gap_error(self, level: Level) -> float:
        return self.gap_errors.get((level.sector, level.root), super().gap_error(level))


def on_mesh(spectrum: Spectrum, states: int, size: float, error: float) -> OnMesh:
    """A partner by symmetry counts too, since a finer mesh may put another level between."""
    levels = [level for level in spectrum.lowest(states) for _ in range(level.degeneracy)]
    energies, spins = np.array([(level.energy, level.spin) for level in levels]).T
    return OnMesh(size, energies, spins, error)


def widened(spectrum: Spectrum, mesh_error: float | None, walls: WallErrors) -> Limit:
    """The same energies, with further errors."""
    extra = (mesh_error or 0.0) + (walls.energy or 0.0)
    levels = tuple(replace(level, error=level.error + extra) for level in spectrum.levels)
    own: dict[str, Any] = vars(spectrum) | {"levels": levels, "error": spectrum.error + extra}
    beside = (mesh_error or 0.0) + walls.gap
    gaps = {
        (x.sector, x.root): spectrum.gap_error(x) + beside for x in spectrum.levels if x.sector >= 0
    }
    return Limit(**own, mesh_error=mesh_error, wall_error=walls.energy, gap_errors=gaps)


def extrapolated(
    spectrum: Spectrum,
    states: tuple[int, int],
    series: Series,
    shared_error: float,
    walls: WallErrors,
) -> Limit:
    """`series` ends with the mesh of `spectrum`. `states` counts the wanted and all followed ones.

    shared_error: a solver's error that is the same on every mesh, so that no fit magnifies it.
    """
    followed = list(spectrum.lowest(states[1]))
    places = np.cumsum([0] + [level.degeneracy for level in followed[:-1]])
    limits, above_first = series.limits(), series.gaps(0)
    # The gaps are known better than the energies, so they alone decide the order of the levels.
    ground = min(places, key=lambda place: above_first[place].energy)
    gaps, extra = series.gaps(ground), shared_error + (walls.energy or 0.0)
    to_come = float(np.nan_to_num(spectrum.energy - spectrum.extrapolated)) if shared_error else 0.0
    lowest = limits[ground].energy - to_come

    levels, gap_errors = [], {}
    for level, place in zip(followed, places, strict=True):
        gap, alone, height = gaps[place], limits[place], max(gaps[place].energy, 0.0)
        apart = abs(limits[ground].energy + height - alone.energy)
        error = min(alone.error + apart, limits[ground].error + gap.mesh_error + alone.solver_error)
        levels.append(replace(level, energy=lowest + height, error=error + extra))
        gap_errors[level.sector, level.root] = gap.error + shared_error + walls.gap
    levels.sort(key=lambda level: level.energy)
    wanted = list(replace(spectrum, levels=tuple(levels)).lowest(states[0]))
    # A level that is only watched counts by how far it might reach below the wanted ones.
    error = max(level.error - max(level.energy - wanted[-1].energy, 0) for level in levels)

    # Other levels are known on this mesh alone, which may have cost them what it cost the lowest.
    shift, highest = lowest - spectrum.energy, levels[-1].energy
    for level in spectrum.levels[len(followed) :]:
        doubt = level.error + abs(shift + to_come)
        levels.append(replace(level, energy=max(level.energy + shift, highest), error=doubt))
    own = replace(spectrum, levels=tuple(levels), error=error, extrapolated=math.nan)
    parts = {"mesh_error": limits[ground].mesh_error, "wall_error": walls.energy}
    return Limit(**vars(own) | parts, gap_errors=gap_errors)
