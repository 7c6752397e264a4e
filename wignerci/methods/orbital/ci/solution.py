"""The states that a method holds in one sector."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Self

import numpy as np

from wignerci.manybody.roots import Roots
from wignerci.manybody.saving import arrays_of, from_arrays
from wignerci.methods.orbital.ci.engine import Sector
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Solution:
    """`vectors` is (roots, dimension). Any field that a subclass adds must be an array."""

    sector: Sector
    roots: Roots
    vectors: Array

    def keeping(self, roots: Roots) -> Self:
        return replace(self, roots=roots, vectors=self.vectors[: len(roots)])

    def arrays(self) -> dict[str, Array]:
        return {"sector": np.array(astuple(self.sector))} | arrays_of(self) | arrays_of(self.roots)

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> Self:
        spin, *kind = arrays["sector"].tolist()
        sector = Sector(spin, *map(int, kind))
        return from_arrays(cls, arrays, sector=sector, roots=from_arrays(Roots, arrays))
