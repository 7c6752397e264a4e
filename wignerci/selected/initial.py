"""The initial set I_δ: step 2 of Algorithm 3.1."""

import math
from dataclasses import dataclass

import numpy as np

from wignerci.arrays import Array
from wignerci.errors import InputError
from wignerci.manybody.solver import Outlook
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import PROGRAM_BYTES, Resources, slices
from wignerci.selected.configurations import (
    Configurations,
    dictionary_order,
    doubles,
    representatives,
)
from wignerci.selected.couplings import Couplings
from wignerci.selected.footprint import bytes_without_matrix, fitting_couplings
from wignerci.selected.problem import SelectedProblem
from wignerci.selected.rowset import RowSet
from wignerci.selected.sectors import Sector

# The gradient picks a better set than any ball does, so the default δ stays modest: this many
# zero-point widths, or node spacings on a coarse mesh, and less if the set would pass its size.
_WIDTHS, _SPACINGS = 2.0, 1.5
_RADIUS_GROWTH = 1.1
_TUPLES_AT_ONCE = 2**18


@dataclass(frozen=True)
class InitialSet:
    """I_δ, ready to be solved, and the bytes of arrays that solving it takes."""

    delta: float
    couplings: Couplings
    bytes: int

    def outlook(self, sz: float) -> Outlook:
        count = self.couplings.configurations.determinant_counts(sz).sum()
        return Outlook(f"{count:,} determinants within δ = {self.delta:g}", self.bytes)


def initial_set(
    problem: SelectedProblem,
    sectors: list[Sector],
    delta: float | None,
    default_rows: int,
    most_rows: int,
    resources: Resources,
) -> InitialSet:
    """I_δ, if it is neither empty nor too large. A default δ aims at `default_rows` orbits."""
    followed = [(sector, 1) for sector in sectors]
    few, more = (
        max(bytes_without_matrix(problem, rows, followed, resources.threads)) for rows in (1, 2)
    )
    most_rows = min(most_rows, (resources.array_bytes - few) // (more - few))

    def fit(radius: float, rows: Array | None) -> InitialSet | int:
        """The set, or else a lower bound on the bytes that it needs."""
        if rows is None:
            return max(few, resources.array_bytes)
        configurations = Configurations(rows, problem.integrals.group)
        couplings, needed = fitting_couplings(
            problem, configurations, followed, resources.threads, resources.array_bytes
        )
        return needed if couplings is None else InitialSet(radius, couplings, needed)

    def default() -> InitialSet:
        found: InitialSet | int = few
        for radius, rows in reversed(
            _default_candidates(problem, default_rows, most_rows, resources)
        ):
            found = fit(radius, rows)
            if isinstance(found, InitialSet):
                return found
        assert isinstance(found, int)
        raise InputError(
            f"solver.max_memory: even the smallest initial set needs {_at_least(found)}, and "
            f"{resources.memory / GIB:.3g} GiB is allowed. Allow more, or give system.spin."
        )

    if delta is None:
        return default()
    rows = configurations_near(problem, delta, most_rows, resources)
    if rows is not None and len(rows) == 0:
        fault = "selects no determinant: too few nodes lie that near to the classical positions"
    elif isinstance(found := fit(delta, rows), InitialSet):
        return found
    else:
        fault = (
            f"selects more than memory holds: it needs {_at_least(found)}, and "
            f"{resources.memory / GIB:.3g} GiB is allowed"
        )
    raise InputError(
        f"solver.delta: {delta:g} {fault}. Use delta = {default().delta:g}, or leave it out."
    )


def configurations_near(
    problem: SelectedProblem, delta: float, most_rows: int, resources: Resources
) -> Array | None:
    """The orbits with each electron within δ of its place in a minimiser; `None` if too many."""
    points, order = problem.integrals.mesh.points, problem.integrals.group.order
    found = RowSet(np.empty((0, problem.electrons)))
    for positions in problem.minimisers.positions:
        balls = [np.flatnonzero(np.linalg.norm(points - r, axis=1) <= delta) for r in positions]
        rows = _one_from_each(balls, problem.max_doubles(problem.sz), most_rows * order, resources)
        if rows is None:
            return None
        found.add(representatives(rows, problem.node_images))
        if len(found) > most_rows:
            return None
        if all(len(ball) == len(points) for ball in balls):
            break
    return found.rows[dictionary_order(found.rows)]


def _one_from_each(
    balls: list[Array], max_doubles: int, most_rows: int, resources: Resources
) -> Array | None:
    """The configurations that take one node from each ball. Repeats are dropped at every level."""
    if math.prod(map(len, balls)) > most_rows * math.factorial(len(balls)):
        nodes = len(np.unique(np.concatenate(balls)))
        if nodes >= 2 * len(balls):  # So few tuples are barred that the count above decides.
            return None
    rows = np.zeros((1, 0), dtype=np.int32)
    for ball in balls:
        longer = RowSet(np.empty((0, rows.shape[1] + 1)))
        for part in slices(len(rows), _TUPLES_AT_ONCE // max(len(ball), 1)):
            resources.check()
            heads = np.repeat(rows[part], len(ball), axis=0)
            tuples = np.column_stack([heads, np.tile(ball, part.stop - part.start)])
            tuples.sort(axis=1)
            longer.add(tuples[doubles(tuples) <= max_doubles])
            if len(longer) > max(most_rows, _TUPLES_AT_ONCE):
                return None
        rows = longer.rows
    return rows


def _default_candidates(
    problem: SelectedProblem, default_rows: int, most_rows: int, resources: Resources
) -> list[tuple[float, Array | None]]:
    """Rising radii with their sets, from the first that selects something up to the default."""
    spacings = [axis.spacing for axis in problem.integrals.mesh.axes]
    widest = max(_WIDTHS * problem.width, _SPACINGS * max(spacings))
    # Any smaller δ would catch a ring of minimisers only at the angles that happen to suit the
    # mesh.
    radius = 0.5 * math.hypot(*spacings) / _RADIUS_GROWTH**2
    candidates: list[tuple[float, Array | None]] = []
    while not candidates or radius <= widest:
        delta = float(f"{radius:.3g}")  # A message quotes it, and the quoted value must work.
        limit = min(default_rows, most_rows) if candidates else most_rows
        rows = configurations_near(problem, delta, limit, resources)
        if rows is None:
            return candidates or [(delta, None)]
        if len(rows):
            candidates.append((delta, rows))
        radius *= _RADIUS_GROWTH
    return candidates


def _at_least(array_bytes: int) -> str:
    return f"more than {(array_bytes + PROGRAM_BYTES) / GIB:.3g} GiB"
