"""The memory that a set will take, known before it is allocated."""

from collections.abc import Iterable

from wignerci.manybody.davidson import subspace_size
from wignerci.methods.selected import SELECTED
from wignerci.methods.selected.matrix.couplings import Couplings, scratch_bytes
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import Configurations
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.methods.selected.space.sectors import Sector
from wignerci.methods.selected.space.tree import tree_bytes

# Beside an element's value of H: its column, its overlap, and its share of the block's columns.
_BYTES_BESIDE_VALUE = 4 + 8 + 4
# Kept for each row besides its nodes and its images: the layouts, diagonal and orderings.
_BYTES_FOR_BOOKKEEPING = 96
# The branches of the tree, up to N for each of eight images, are numbered with 32 bits.
MOST_ROWS = 2**31 // (8 * SELECTED.most_electrons)


def bytes_without_matrix(
    problem: SelectedProblem, rows: int, followed: Iterable[tuple[Sector, int]], threads: int
) -> tuple[int, int]:
    """The peak while relaxing, matrix aside, and the peak while scoring candidates.

    `followed` gives each sector with its number of roots.
    """
    electrons, mesh = problem.electrons, problem.integrals.mesh
    number = problem.tables.energy.itemsize
    leaves = rows * problem.integrals.group.order
    sizes = [(sector.width * number, roots) for sector, roots in followed]
    held = (
        sum(table.nbytes for table in problem.tables)
        + tree_bytes(leaves, electrons)
        + threads * scratch_bytes(leaves)
        + rows * (_BYTES_FOR_BOOKKEEPING + 12 * electrons)
        + 3 * rows * sum(size * roots for size, roots in sizes)
    )
    search = rows * max(size * (3 * subspace_size(roots) + 5 * roots) for size, roots in sizes)
    # At most half of the moves lead to distinct candidates once a set is large enough to matter.
    candidates = rows * electrons * mesh.dimension
    each = RowSet.bytes_per_row(electrons) + 8 * electrons + 4 * sum(r for _, r in sizes) + 48
    return held + search, held + candidates * each


def fitting_couplings(
    problem: SelectedProblem,
    configurations: Configurations,
    followed: list[tuple[Sector, int]],
    threads: int,
    allowed: float,
) -> tuple[Couplings | None, int]:
    """The couplings of a set if a step on it fits in `allowed` bytes, and the bytes it needs."""
    relaxing, scoring = bytes_without_matrix(problem, len(configurations), followed, threads)
    if max(relaxing, scoring) > allowed or len(configurations) > MOST_ROWS:
        return None, max(relaxing, scoring)
    couplings = Couplings(problem.tables, configurations)
    each = problem.tables.energy.itemsize + _BYTES_BESIDE_VALUE
    needed = max(relaxing + each * couplings.estimate_elements(configurations.rows), scoring)
    return (couplings if needed <= allowed else None), needed
