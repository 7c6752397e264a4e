"""Sectors of fixed spin and symmetry, and the amplitudes that they allow on a set.

A representative carries `amplitudes[spin function, partner]`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wignerci.fem.symmetry import PointGroup
from wignerci.manybody.layout import Layout, make_layout
from wignerci.manybody.spin import SpinBasis, pairing_patterns, total_spin_basis
from wignerci.methods.selected.space.configurations import Configurations, unpack_places
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array

# The bits of a packed permutation do not fit one entry of a RowSet, so they are cut in two.
_HALF_BITS = 30


@dataclass(frozen=True, eq=False)
class Sector:
    """`irrep` (order, partners, partners) says how the state turns under the point group."""

    spin: float
    spins: SpinBasis
    irrep: Array

    @property
    def partners(self) -> int:
        return self.irrep.shape[1]

    @property
    def width(self) -> int:
        return self.spins.size * self.partners

    def has(self, spin: float, irrep: Array) -> bool:
        return self.spin == spin and np.array_equal(self.irrep, irrep)


def all_sectors(electrons: int, spins: list[float], group: PointGroup) -> list[Sector]:
    irreps = group.irreps()
    return [Sector(s, total_spin_basis(electrons, s, s), irrep) for s in spins for irrep in irreps]


class Layouts:
    """Sorts the rows of a set by what leaves them unchanged, once for all sectors."""

    def __init__(self, configurations: Configurations) -> None:
        fixing, paired = configurations.fixing, pairing_patterns(configurations.rows)
        orders = configurations.stabiliser_orders
        special = np.flatnonzero(orders > 1)
        codes = fixing[special]
        keys = np.column_stack([paired[special], codes >> _HALF_BITS, codes & 2**_HALF_BITS - 1])
        self._kind = np.zeros(len(orders), dtype=np.int32)
        self._kind[special] = 1 + RowSet(keys).find(keys)
        examples = special[np.unique(self._kind[special], return_index=True)[1]]
        self._stabilisers = [(int(paired[row]), tuple(fixing[row].tolist())) for row in examples]
        self._orders = np.concatenate([[1.0], orders[examples]])

    def of(self, sector: Sector) -> Layout:
        projectors = [_projector(sector, *stabiliser) for stabiliser in self._stabilisers]
        everything = np.eye(sector.width, dtype=sector.irrep.dtype)
        return make_layout(self._kind, np.array([everything, *projectors]), self._orders)


@lru_cache(maxsize=4096)
def _projector(sector: Sector, paired: int, fixing: tuple[int, ...]) -> Array:
    """(width, width): keeps the amplitudes that a stabiliser leaves unchanged."""
    spins = sector.spins
    operations = [
        np.kron(spins.reordering(unpack_places(np.array(code), spins.electrons)), matrix)
        for code, matrix in zip(fixing, sector.irrep, strict=True)
        if code >= 0
    ]
    return np.mean(operations, axis=0) @ np.kron(spins.pairing(paired), np.eye(sector.partners))
