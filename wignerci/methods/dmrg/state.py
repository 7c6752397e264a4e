"""What DMRG knows between two sweeps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wignerci.manybody.saving import (
    arrays_of,
    from_arrays,
    join_sectors,
    split_sectors,
    under,
    within,
)
from wignerci.manybody.spectrum import Spectrum
from wignerci.methods.dmrg.mps.state import Mps
from wignerci.runtime.arrays import Array

_FOR_EACH_ROOT = ("energies", "falls", "losses", "excesses", "changes")


@dataclass(frozen=True)
class SpinSector:
    """The roots of one total spin, and for each what its last sweep showed.

    falls, losses: see `Outcome`. changes: what the whole sweep gained; infinite before the first.
    excesses: how far `energies`, from the whole operator, differ from the sweep's own.
    cutoff: that of the last sweep. gap: up to the nearest root that was given up.
    has_all_spins: whether the roots began with every way to couple the spins.
    best, idle: the least error so far, and the sweeps since it fell notably.
    """

    mps: Mps
    energies: Array
    falls: Array
    losses: Array
    excesses: Array
    changes: Array
    cutoff: float
    has_all_spins: bool
    gap: float = math.inf
    best: float = math.inf
    idle: int = 0

    @property
    def spin(self) -> float:
        return self.mps.end[1] / 2

    @property
    def is_swept(self) -> bool:
        return bool(np.isfinite(self.changes).all())

    def lowest(self, count: int) -> "SpinSector":
        if count >= len(self.energies):
            return self
        return replace(
            self,
            mps=self.mps.mixed(np.eye(count, len(self.energies))),
            gap=float(self.energies[count] - self.energies[count - 1]),
            **{name: getattr(self, name)[:count] for name in _FOR_EACH_ROOT},
        )

    def arrays(self) -> dict[str, Array]:
        return arrays_of(self) | within("mps", self.mps.arrays())

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "SpinSector":
        return from_arrays(SpinSector, arrays, mps=Mps.restore(under("mps", arrays)))


@dataclass(frozen=True)
class DmrgState:
    """`tried` has the spins that were ever followed.

    polarised: the lowest state of parallel spins, which shows how much the spin order can matter.
    """

    sweeps: int
    sectors: list[SpinSector]
    polarised: SpinSector | None
    tried: Array
    spectrum: Spectrum

    def arrays(self) -> dict[str, Array]:
        own = arrays_of(self) | join_sectors(sector.arrays() for sector in self.sectors)
        own |= within("polarised", self.polarised.arrays()) if self.polarised else {}
        return own | self.spectrum.arrays()

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "DmrgState":
        polarised = under("polarised", arrays)
        return from_arrays(
            DmrgState,
            arrays,
            sectors=[SpinSector.restore(part) for part in split_sectors(arrays)],
            polarised=SpinSector.restore(polarised) if polarised else None,
            spectrum=Spectrum.restore(arrays),
        )
