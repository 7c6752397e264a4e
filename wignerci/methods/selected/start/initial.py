"""The initial set I_δ: step 2 of Algorithm 3.1."""

import math
from dataclasses import dataclass

import numpy as np

from wignerci.classical.structure import zero_point_width
from wignerci.methods.interface import InitialSize
from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import (
    Configurations,
    dictionary_order,
    doubles,
    representatives,
)
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Sector
from wignerci.methods.selected.start.expansion import largest_determinants
from wignerci.methods.selected.start.footprint import (
    MOST_ROWS,
    bytes_without_matrix,
    fitting_couplings,
)
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError
from wignerci.runtime.resources import Resources, slices

# The gradient picks a better set than any ball does, so the default δ stays modest: this many
# zero-point widths, or node spacings on a coarse mesh, and less if the set would hold more than
# this many amplitudes over all sectors.
_WIDTHS, _SPACINGS, _DEFAULT_AMPLITUDES = 2.0, 1.5, 2**15
_RADIUS_GROWTH = 1.1
_TUPLES_AT_ONCE = 2**18
# An expanded determinant fits if it leaves the set room to grow this many times over, and if it has
# few enough elements to be solved in a minute or so.
_ROOM_TO_GROW, _EXPANDED_ELEMENTS = 4, 2 * 10**7


@dataclass(frozen=True)
class InitialSet:
    """A set that is ready to be solved, and the bytes of arrays that solving it takes."""

    origin: str
    couplings: Couplings
    bytes: int

    def initial_size(self, sz: float) -> InitialSize:
        count = self.couplings.configurations.determinant_counts(sz).sum()
        return InitialSize(f"{count:,} determinants {self.origin}", self.bytes)


class Initialiser:
    """Builds initial sets that memory can hold."""

    def __init__(
        self, problem: SelectedProblem, sectors: list[Sector], resources: Resources
    ) -> None:
        self._problem, self._resources = problem, resources
        self._followed = [(sector, problem.most_roots(sector.partners)) for sector in sectors]
        self._least_bytes, for_two = (
            max(bytes_without_matrix(problem, rows, self._followed, resources.threads))
            for rows in (1, 2)
        )
        self._most_rows = (resources.array_bytes - self._least_bytes) // (
            for_two - self._least_bytes
        )

    def from_classical_limit(
        self, delta: float | None, default_rows: int = MOST_ROWS, most_rows: int = MOST_ROWS
    ) -> InitialSet:
        """I_δ. The last two put further limits on the orbits of a default δ, and of any δ."""
        most_rows = min(most_rows, self._most_rows)
        amplitudes = sum(sector.width for sector, _ in self._followed)
        default_rows = min(default_rows, _DEFAULT_AMPLITUDES // amplitudes)
        if delta is None:
            return self._default(default_rows, most_rows)[1]
        rows = configurations_near(self._problem, delta, most_rows, self._resources)
        if rows is not None and len(rows) == 0:
            fault = "selects no determinant: too few nodes lie that near to the classical positions"
        elif isinstance(found := self._fit(f"within δ = {delta:g}", rows), InitialSet):
            return found
        else:
            fault = f"selects more than memory holds: it {self._needs(found)}"
        cure = self._default(default_rows, most_rows)[0]
        raise InputError(f"solver.delta: {delta:g} {fault}. Use delta = {cure:g}, or leave it out.")

    def from_orbitals(self, up: Array, down: Array) -> InitialSet:
        """The orbits of the largest determinants in the expansion of a determinant of orbitals."""
        problem = self._problem
        neighbours = problem.integrals.mesh.slots**problem.electrons
        room = self._resources.array_bytes // (_ROOM_TO_GROW * 24 * neighbours)
        most = max(min(_EXPANDED_ELEMENTS // neighbours, room, self._most_rows // _ROOM_TO_GROW), 1)
        each = math.comb(problem.electrons, down.shape[1]) * problem.integrals.group.order
        determinants, _ = largest_determinants(
            up, down, min(most * each, room * neighbours // 8 + 1)
        )
        rows = RowSet(representatives(determinants // 2, problem.node_images)).rows[:most]
        found = self._fit("from the Hartree–Fock state", rows[dictionary_order(rows)])
        if isinstance(found, InitialSet):
            return found
        raise self._too_large(found)

    def _default(self, default_rows: int, most_rows: int) -> tuple[float, InitialSet]:
        options = _default_candidates(self._problem, default_rows, most_rows, self._resources)
        needed = 0
        for delta, rows in reversed(options):
            found = self._fit(f"within δ = {delta:g}", rows)
            if isinstance(found, InitialSet):
                return delta, found
            needed = found
        raise self._too_large(needed)

    def _fit(self, origin: str, rows: Array | None) -> InitialSet | int:
        """The set, or else a lower bound on the bytes that it needs."""
        problem, resources = self._problem, self._resources
        if rows is None:
            return max(self._least_bytes, resources.array_bytes)
        configurations = Configurations(rows, problem.integrals.group)
        couplings, needed = fitting_couplings(
            problem, configurations, self._followed, resources.threads, resources.array_bytes
        )
        return needed if couplings is None else InitialSet(origin, couplings, needed)

    def _needs(self, array_bytes: int) -> str:
        return self._resources.shortage(array_bytes, "more than")

    def _too_large(self, array_bytes: int) -> InputError:
        return InputError(
            f"solver.max_memory: even the smallest initial set {self._needs(array_bytes)}. Allow "
            "more, or give system.spin."
        )


def configurations_near(
    problem: SelectedProblem, delta: float, most_rows: int, resources: Resources
) -> Array | None:
    """The orbits with each electron within δ of its place in a minimiser; `None` if too many."""
    points, order = problem.integrals.mesh.points, problem.integrals.group.order
    found, max_doubles = RowSet(np.empty((0, problem.electrons))), problem.max_doubles(problem.sz)
    for positions in problem.starts:
        balls = [np.flatnonzero(np.linalg.norm(points - r, axis=1) <= delta) for r in positions]
        rows = _one_from_each(balls, max_doubles, most_rows * order, resources)
        if rows is None:
            return None
        found.add(representatives(problem.admitted(rows, max_doubles), problem.node_images))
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
    widest = max(
        _WIDTHS * zero_point_width(problem.system, problem.starts[0]), _SPACINGS * max(spacings)
    )
    # Any smaller δ would catch a ring of minimisers only at the angles that suit the mesh.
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
