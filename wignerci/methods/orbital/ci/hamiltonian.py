"""H on a whole `Space`: gather by strings, multiply by the two-electron operator, scatter."""

import numpy as np

from wignerci.manybody.layout import pack, to_amplitudes
from wignerci.methods.orbital.ci.preconditioner import DiagonalPreconditioner
from wignerci.methods.orbital.ci.space import Space
from wignerci.methods.orbital.ci.strings import Strings
from wignerci.methods.orbital.pairs import OrbitalIntegrals, PairBlock
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

_ROWS_AT_ONCE = 2**14


class SpaceOperator(DiagonalPreconditioner):
    def __init__(
        self,
        space: Space,
        strings: Strings,
        integrals: OrbitalIntegrals,
        quantum: float,
        resources: Resources,
    ) -> None:
        super().__init__(space.layout.spread(_diagonal(space, integrals, resources)), quantum)
        self._space, self._strings, self._resources = space, strings, resources
        self._matrices = resources.map(
            lambda block: _pair_operator(integrals, block, space.electrons),
            integrals.pairs.placements,
        )

    def apply(self, vectors: Array, h_vectors: Array, s_vectors: Array) -> None:
        for k in range(len(vectors)):
            self._apply(vectors[k : k + 1], h_vectors[k : k + 1])

    def _apply(self, vector: Array, h_vector: Array) -> None:
        layout, strings, resources = self._space.layout, self._strings, self._resources
        amplitudes = to_amplitudes(layout, vector, resources)[:, :, 0]
        stripes = min(resources.threads, len(strings.batches))

        def accumulate(stripe: int) -> Array:
            """Batches scatter onto the same rows, so each thread has its own sum."""
            total = np.zeros(amplitudes.shape, amplitudes.dtype)
            for batch in strings.batches[stripe::stripes]:
                resources.check()
                links = strings.links(batch)
                parts = strings.gather(batch, links, amplitudes)
                operators = zip(self._matrices[batch.block], parts, strict=True)
                strings.scatter(links, [matrix @ part for matrix, part in operators], total)
            return total

        totals = resources.map(accumulate, range(stripes))

        def collect(rows: slice) -> None:
            for total in totals[1:]:
                totals[0][rows] += total[rows]
            pack(layout, rows.start, totals[0][rows].reshape(-1, strings.width, 1), h_vector)

        resources.map(collect, slices(len(amplitudes), _ROWS_AT_ONCE))


def _pair_operator(
    integrals: OrbitalIntegrals, block: PairBlock, electrons: int
) -> tuple[Array, Array]:
    """w + (h₁ + h₂)/(N − 1) on the pairs of a block, for singlets and for triplets.

    Its sum over the pairs of electrons is H.
    """
    direct, exchange = map(integrals.read, block.scattering())
    h, p, q = integrals.one_body / (electrons - 1), block.first[:, None], block.second[:, None]
    for matrix, r, s in (
        (direct, block.first, block.second),
        (exchange, block.second, block.first),
    ):
        matrix += h[p, r] * (q == s) + h[q, s] * (p == r)
    once = np.where(block.first == block.second, 0.5, 1.0)
    return (direct + exchange) * once, (direct - exchange) * once


def _diagonal(space: Space, integrals: OrbitalIntegrals, resources: Resources) -> Array:
    """The energy of each configuration, with the exchange of an average pair of its spins."""
    n, q = space.electrons, np.arange(len(integrals.one_body))
    p = q[:, None]
    coulomb, exchange = integrals.read((p, p, q, q)).real, integrals.read((p, q, q, p)).real
    parallel = (space.spin * (space.spin + 1) - n * (4 - n) / 4) / (n * (n - 1) / 2)
    h = integrals.one_body.diagonal().real
    energies = coulomb - parallel * exchange * (p != q) + (h[p] + h[q]) / (n - 1)

    def add_up(part: slice) -> Array:
        columns = space.rows[part].T.astype(np.intp)
        return np.sum(
            [energies[columns[k], columns[m]] for k in range(n) for m in range(k)], axis=0
        )

    return np.concatenate(
        [np.zeros(0), *resources.map(add_up, slices(len(space.rows), _ROWS_AT_ONCE))]
    )
