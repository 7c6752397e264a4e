"""The levels on a series of meshes, and their limits."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from wignerci.manybody.saving import arrays_of, from_arrays, under, within
from wignerci.runs.continuum.estimate import Estimate, estimate
from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class OnMesh:
    """The wanted states on one mesh, in rising order. `size` is 1/h, and `error` the solver's."""

    size: float
    energies: Array
    spins: Array
    error: float

    def matching(self, other: "OnMesh") -> Array:
        """Our energy for each state of `other`, or NaN.

        Levels of different spin may cross from mesh to mesh, so states go by their rank within it.
        """
        known = dict(zip(_labels(self.spins), self.energies, strict=True))
        return np.array([known.get(label, np.nan) for label in _labels(other.spins)])


@dataclass(frozen=True)
class Series:
    """`meshes` grow finer, and have elements of one `order`."""

    order: int
    meshes: tuple[OnMesh, ...] = ()

    def __len__(self) -> int:
        return len(self.meshes)

    def then(self, finer: OnMesh) -> "Series":
        return replace(self, meshes=(*self.meshes, finer))

    def shifted(self, before: OnMesh, after: OnMesh) -> "Series":
        """For a gain that has nothing to do with h, and that every mesh would therefore share."""
        meshes = []
        for mesh in self.meshes:
            gains = after.matching(mesh) - before.matching(mesh)
            energies = mesh.energies + np.nan_to_num(
                gains, nan=after.energies[0] - before.energies[0]
            )
            meshes.append(replace(mesh, energies=energies))
        return replace(self, meshes=tuple(meshes))

    def limits(self) -> list[Estimate]:
        """For each state of the last mesh. It takes two meshes."""
        return [self._limit(energies) for energies in self._by_state()]

    def gaps(self, ground: int) -> list[Estimate]:
        """Of each state above the state `ground`. Most of the mesh's error cancels in these."""
        energies = self._by_state()
        return [self._limit(gaps) for gaps in energies - energies[ground]]

    def arrays(self) -> dict[str, Array]:
        groups = (within(str(k), arrays_of(mesh)) for k, mesh in enumerate(self.meshes))
        return {name: array for group in groups for name, array in group.items()}

    @staticmethod
    def restore(order: int, arrays: Mapping[str, Array]) -> "Series":
        series = Series(order)
        while saved := under(str(len(series)), arrays):
            series = series.then(from_arrays(OnMesh, saved))
        return series

    def _by_state(self) -> Array:
        """(states, meshes), with NaN where a mesh lacks a state.

        The last but one must offer something, so there the state of the same rank stands in.
        """
        *_, before, last = self.meshes
        energies = np.column_stack([mesh.matching(last) for mesh in self.meshes])
        (missing,) = np.nonzero(np.isnan(energies[:, -2]))
        energies[missing] = np.where(
            np.arange(len(self)) < len(self) - 2, np.nan, energies[missing]
        )
        energies[missing, -2] = before.energies.take(missing, mode="clip")
        return energies

    def _limit(self, energies: Array) -> Estimate:
        known = slice(np.flatnonzero(np.isnan(energies)).max(initial=-1) + 1, None)
        sizes, errors = np.array([(mesh.size, mesh.error) for mesh in self.meshes[known]]).T
        return estimate(sizes, energies[known], errors, self.order)


def _labels(spins: Array) -> Iterable[tuple[float, int]]:
    seen: Counter[float] = Counter()
    for spin in np.nan_to_num(spins).tolist():
        seen[spin] += 1
        yield spin, seen[spin]
