"""The states that a method holds in one sector."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

from wignerci.manybody.roots import Roots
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
        own = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return {"sector": self.sector.array()} | own | self.roots.arrays()

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> Self:
        own = {field.name: arrays[field.name] for field in fields(cls)[2:]}
        return cls(Sector.restore(arrays["sector"]), Roots.restore(arrays), **own)
