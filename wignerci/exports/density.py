"""The density as CSV."""

from typing import TextIO

import numpy as np

from wignerci.fem.mesh import grid_points
from wignerci.results.record import Result


def write_density(file: TextIO, result: Result, state: int) -> None:
    """One row for each point of the grid, with y fastest."""
    observables, length = result.observed[state], result.spec.length_unit
    dimension = len(observables.grid)
    names = [
        *(f"{name} ({length})" for name in "xy"[:dimension]),
        f"density ({length}^-{dimension})",
    ]
    points = grid_points(observables.grid).reshape(-1, dimension)
    rows = np.column_stack([points, observables.density.ravel()])
    np.savetxt(file, rows, "%.12g", ",", header=",".join(names), comments="")
