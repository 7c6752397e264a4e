"""Densities of a state, from the overlaps between its configurations."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wignerci.methods.selected.matrix.couplings import Couplings
from wignerci.methods.selected.matrix.product import column_amplitudes, multiply_columns
from wignerci.methods.selected.matrix.walk import Block
from wignerci.methods.selected.search import SelectedProblem
from wignerci.methods.selected.space.configurations import PLACE_BITS, PLACE_MASK, Configurations
from wignerci.methods.selected.space.sectors import Sector
from wignerci.observables.grid import pair_density_threads
from wignerci.observables.mesh_state import Measurement
from wignerci.runtime.arrays import Array
from wignerci.runtime.compilation import kernel
from wignerci.runtime.resources import Resources

# A variance of S² above this means that about a percent of the state, or more, has another spin.
_MIXED_VARIANCE = 0.1


class _Sums(NamedTuple):
    """Sums over the representatives, for each partner of the irrep.

    one: (partners, 2, pairs), the whole density and its part of spin up.
    two: (partners, probed, pairs), with the first electron in the pair p at row probe_row[p].
    """

    one: Array
    two: Array
    probe_row: Array


def measure(
    problem: SelectedProblem,
    configurations: Configurations,
    sector: Sector,
    amplitudes: Array,
    probes: sparse.csr_array,
    resources: Resources,
) -> Measurement:
    """The densities of the first partner of the state `amplitudes` (set, width, 1)."""
    mesh, group, rows = problem.integrals.mesh, configurations.group, configurations.rows
    pair_images = group.pair_images(mesh)
    probed = np.unique(pair_images[:, probes.indices])
    probe_row = np.full(probes.shape[1], -1)
    probe_row[probed] = np.arange(len(probed))

    spins, partners = sector.spins, sector.partners
    powers = [spins.spin_squared, spins.spin_squared @ spins.spin_squared]
    operators = np.concatenate([np.eye(spins.size)[None], spins.up_projectors, powers])
    couplings = Couplings(problem.tables, configurations)
    parts, threads = couplings.parts(rows), pair_density_threads(mesh, resources.threads)

    def add_up(stripe: int) -> tuple[_Sums, Array]:
        one = np.zeros((partners, 2, probes.shape[1]), amplitudes.dtype)
        sums = _Sums(one, np.zeros((partners, len(probed), probes.shape[1])), probe_row)
        spin_moments = np.zeros(2)
        for part in parts[stripe::threads]:
            resources.check()
            for at, block in couplings.blocks(rows, part):
                own = amplitudes[at].reshape(-1, spins.size, partners).conj()
                own = own / configurations.stabiliser_orders[at, None, None]
                bras = np.ascontiguousarray(
                    np.einsum("rma,omn->raon", own, operators, optimize=True)
                )
                columns = column_amplitudes(block, sector, amplitudes)
                kets = columns.reshape(-1, spins.size, partners)
                _add_block(block, rows, at.start, group.images, mesh.neighbours, bras, kets, sums)
                overlaps = multiply_columns(block, columns)[1].reshape(own.shape)
                spin_moments += np.einsum("raon,rna->o", bras[:, :, -2:], overlaps).real
        return sums, spin_moments

    stripes = resources.map(add_up, range(min(threads, len(parts))))
    one, two = (reduce(np.add, (sums[k] for sums, _ in stripes)) for k in (0, 1))

    mean, mean_square = np.sum([moments for _, moments in stripes], axis=0)

    # On the image of a representative, the first partner has the amplitudes of another partner.
    overlap = np.where(mesh.neighbours >= 0, problem.integrals.overlap, 1.0)
    probes = sparse.csr_array(probes / overlap.ravel())
    whole, pair = np.zeros(one.shape[1:], one.dtype), np.zeros(probes.shape)
    for images, matrix in zip(pair_images, sector.irrep, strict=True):
        partner = abs(matrix[0]).argmax()
        whole[:, images] += one[partner]
        pair[:, images] += probes[:, images[probed]] @ two[partner]
    density, up = whole.reshape(2, mesh.size, mesh.slots) * partners / group.order
    # The sums still hold the overlaps of the electrons that are not integrated out.
    return Measurement(
        up=up / overlap,
        down=(density - up) / overlap,
        pair=pair * partners / group.order / overlap.ravel(),
        spin_squared=float(mean),
        mixed_spin=bool(mean_square - mean**2 > _MIXED_VARIANCE),
    )


@kernel
def _add_block(
    block: Block,
    rows: Array,
    first: int,
    node_images: Array,
    neighbours: Array,
    bras: Array,
    kets: Array,
    sums: _Sums,
) -> None:
    electrons, slots = rows.shape[1], neighbours.shape[1]
    tuples = np.empty((len(kets), electrons), dtype=np.uint32)
    for column in range(len(kets)):
        for k in range(electrons):
            place = block.places[column] >> (PLACE_BITS * k) & PLACE_MASK
            tuples[column, place] = node_images[
                block.operation[column], rows[block.owner[column], k]
            ]
    pair_of = np.empty((electrons, len(neighbours)), dtype=np.uint32)
    pairs = np.empty(electrons, dtype=np.uint32)
    weights = np.empty(electrons + 1, dtype=kets.dtype)

    for row in range(len(bras)):
        for k in range(electrons):
            node = rows[first + row, k]
            for slot in range(slots):
                if neighbours[node, slot] >= 0:
                    pair_of[k, neighbours[node, slot]] = node * slots + slot
        for at in range(block.row_start[row], block.row_start[row + 1]):
            column = block.column[at]
            for k in range(electrons):
                pairs[k] = pair_of[k, tuples[column, k]]
            for partner in range(kets.shape[2]):
                for k in range(electrons + 1):
                    weight = bras[row, partner, k, 0] * kets[column, 0, partner]
                    for m in range(1, kets.shape[1]):
                        weight += bras[row, partner, k, m] * kets[column, m, partner]
                    weights[k] = weight * block.overlap[at]
                for k in range(electrons):
                    sums.one[partner, 0, pairs[k]] += weights[0]
                    sums.one[partner, 1, pairs[k]] += weights[k + 1]
                    probe = sums.probe_row[pairs[k]]
                    for other in range(electrons if probe >= 0 else 0):
                        if other != k:
                            sums.two[partner, probe, pairs[other]] += weights[0].real / 2
