"""Which configurations to add next, and what the set still lacks."""

import numpy as np

from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.matrix.elements import product_energies
from wignerci.methods.selected.matrix.product import multiply
from wignerci.methods.selected.relaxed.states import SectorStates
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import (
    Configurations,
    dictionary_order,
    representatives,
)
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

_MOVED_AT_ONCE = 2**12
# The candidates that together hold less than this share of the gain wait for a later step.
_NEGLECTED_SHARE = 0.02
# On a fine mesh one layer of nodes is too little progress. Layers are added until a step reaches
# this share of its batch.
_LEAST_FILL = 0.4


def beyond(
    problem: SelectedProblem, known: RowSet, rows: Array, max_doubles: int, resources: Resources
) -> Array:
    """Add to `known` the orbits that one electron's move along an axis reaches from `rows`.

    Returns those that were new, in dictionary order.
    """
    moves, electrons = problem.integrals.mesh.moves, problem.electrons

    def unknown_moves(part: slice) -> Array:
        tuples = np.empty((part.stop - part.start, electrons, moves.shape[1], electrons), np.int32)
        tuples[:] = rows[part, None, None, :]
        for k in range(electrons):
            tuples[:, k, :, k] = moves[rows[part, k]]
        inside = (moves[rows[part]] >= 0).ravel()
        moved = representatives(tuples.reshape(-1, electrons)[inside], problem.node_images)
        return problem.admitted(moved[known.find(moved) < 0], max_doubles)

    before = len(known)
    parts = slices(len(rows), _MOVED_AT_ONCE)
    for wave in slices(len(parts), 4 * resources.threads):
        for moved in resources.map(unknown_moves, parts[wave]):
            known.add(moved)
    new = known.rows[before:]
    return new[dictionary_order(new)]


def predicted_gains(
    couplings: Couplings, candidates: Array, sector_states: list[SectorStates], resources: Resources
) -> list[Array]:
    """(candidates, roots) for each states: what a candidate alone gains.

    This is gradient² / (diagonal − E), in the form that stays finite where the two meet.
    """
    gains = [np.zeros((len(candidates), len(c.roots)), np.float32) for c in sector_states]
    scored = [(c, gain) for c, gain in zip(sector_states, gains, strict=True) if len(c.roots)]

    def score(part: slice) -> None:
        for rows, block in couplings.blocks(candidates, part):
            orbits = Configurations(candidates[rows], couplings.configurations.group)
            diagonal = product_energies(couplings.tables, orbits.rows)[:, None]
            for states, gain in scored:
                energies = states.roots.energies
                h_rows, s_rows = multiply(block, states.sector, states.amplitudes)
                residual = h_rows - energies * s_rows
                squared = np.einsum("rwv,rwv->rv", residual.conj(), residual).real
                squared /= orbits.stabiliser_orders[:, None]
                half_gap = (diagonal - energies) / 2
                gain[rows] = np.sqrt(half_gap**2 + squared) - half_gap

    if len(candidates):
        resources.map(score, couplings.parts(candidates))
    return gains


def choose(
    problem: SelectedProblem,
    known: RowSet,
    candidates: Array,
    gains: Array,
    batch: int,
    max_doubles: int,
    resources: Resources,
) -> Array:
    """At most `batch` orbits to add, best first. `known` holds the set."""
    order = np.argsort(-gains, kind="stable")[:batch]
    before = np.cumsum(gains[order], dtype=float) - gains[order]
    total = gains.sum(dtype=float)
    layers = [candidates[order[before <= (1 - _NEGLECTED_SHARE) * total]]]
    known.add(layers[0])
    while len(layers[-1]) and sum(map(len, layers)) < _LEAST_FILL * batch:
        layers.append(beyond(problem, known, layers[-1], max_doubles, resources))
    return np.concatenate(layers)[:batch]
