"""The one-electron density matrix between any two nodes, however far apart.

With Ψ = Σₐ φₐ(r₁)χₐ, it is the matrix of overlaps ⟨χₐ|χ_b⟩ of states of N − 1 electrons.
"""

import numpy as np
from scipy import sparse

from wignerci.methods.selected.matrix.determinants import connected
from wignerci.methods.selected.matrix.elements import PairTables
from wignerci.methods.selected.printed.vectors import terms_each
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

_TERMS_AT_ONCE = 2**18
# A set that would take more terms than this, a few minutes' work, gives its largest determinants.
_MOST_TERMS = 4 * 10**9


def density_matrix(
    tables: PairTables, determinants: Array, coefficients: Array, resources: Resources
) -> tuple[Array, Array]:
    """The functions of the occupied nodes, and the matrix between them, for a real state."""
    electrons = determinants.shape[1]
    each = terms_each(tables, electrons - 1)
    largest = np.argsort(-abs(coefficients), kind="stable")
    determinants, coefficients = determinants[largest], coefficients[largest]
    nodes, node = np.unique(determinants // 2, return_inverse=True)
    functions = (np.arange(len(tables.neighbours))[:, None] == nodes).astype(float)
    if electrons == 1:
        amplitudes = np.bincount(node.ravel(), coefficients)
        return functions, np.outer(amplitudes, amplitudes)
    holes = np.stack([np.delete(determinants, k, axis=1) for k in range(electrons)], axis=1)
    strings = RowSet(np.empty((0, electrons - 1)))
    string = strings.add(holes.reshape(-1, electrons - 1)).reshape(determinants.shape)
    kept = np.maximum.accumulate(string.max(axis=1)) < max(_MOST_TERMS // each, electrons)
    # A string's own spins fix that of the missing electron, so the two spins never mix.
    signed = coefficients[kept, None] * (-1.0) ** np.arange(electrons)
    places = (string[kept].ravel(), node.reshape(string.shape)[kept].ravel())
    removed = sparse.csr_array((signed.ravel(), places), shape=(len(strings), len(nodes)))

    def contribution(part: slice) -> sparse.csr_array:
        terms = connected(tables, strings.rows[part])
        found = strings.find(terms.target)
        entries = (terms.overlap[found >= 0], (terms.source[found >= 0], found[found >= 0]))
        overlap = sparse.csr_array(entries, shape=(part.stop - part.start, len(strings)))
        return removed[part].T @ (overlap @ removed)

    matrix, parts = np.zeros((len(nodes),) * 2), slices(places[0].max() + 1, _TERMS_AT_ONCE // each)
    for wave in slices(len(parts), 4 * resources.threads):
        for found in resources.map(contribution, parts[wave]):
            matrix += found.toarray()
    return functions, matrix
