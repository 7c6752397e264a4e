"""H and S of a selected set as SciPy's matrices, each pair with the lowest state's vector."""

import numpy as np
from scipy import sparse

from benchmarks.cases import Matrix, SelectedSet
from wignerci.methods.selected.matrix.determinants import connected
from wignerci.methods.selected.matrix.product import column_amplitudes
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array

Pencil = tuple[sparse.csr_array, sparse.csr_array, Array]


def on_determinants(case: SelectedSet) -> Pencil:
    """As the paper states the problem: one row for each determinant."""
    determinants, coefficients = case.determinants()
    terms = connected(case.problem.tables, determinants)
    column = RowSet(determinants).find(terms.target)
    inside = column >= 0
    places = (terms.source[inside], column[inside])
    h, s = (_tidy(sparse.coo_array((values[inside], places))) for values in terms[2:])
    return h, s, coefficients


def in_sector(case: SelectedSet, matrix: Matrix) -> Pencil:
    """The smallest matrices that do the job, for a sector with one amplitude on a configuration."""
    count, layout = len(case.state.rows), case.layout
    allowed = np.diff(layout.start) > 0
    scale = layout.scale[layout.kind][allowed]
    pencil: list[list[sparse.csr_array]] = [[], []]
    for _, block in matrix:
        signs = column_amplitudes(block, case.state.leader.sector, np.ones((count, 1, 1)))[:, 0]
        for rows, values in zip(pencil, (block.hamiltonian, block.overlap), strict=True):
            entries = (values * signs[block.column], block.owner[block.column], block.row_start)
            rows.append(sparse.csr_array(entries, (block.rows, count)))
    h, s = (
        _tidy(sparse.vstack(rows)[allowed][:, allowed] * scale / scale[:, None]) for rows in pencil
    )
    return h, s, case.amplitudes[allowed, 0, 0] / scale


def _tidy(matrix: sparse.sparray) -> sparse.csr_array:
    """In the form in which SciPy is fastest: merged and sorted, with 32-bit indices."""
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    indices = (array.astype(np.int32) for array in (matrix.indices, matrix.indptr))
    return sparse.csr_array((matrix.data, *indices), matrix.shape)
