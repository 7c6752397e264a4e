"""H for the tensor of one site, with the rest of the state held fixed."""

from collections.abc import Callable, Iterable

import numpy as np

from wignerci.methods.dmrg.mps import kernels, mean_field
from wignerci.methods.dmrg.mps.environment import Environment, packing
from wignerci.methods.dmrg.mps.spaces import Matrices
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Item, Outcome, Resources

# With fewer elements in an environment, waking a thread takes longer than the work.
_WORTH_THREADS = 200_000
# In quanta. The mean fields are too rough to tell levels apart that lie closer than this.
_LEAST = 2.0


class EffectiveHamiltonian:
    """An `Operator` on packed matrices Ψ, whose rows are the `near` side together with the site.

        ┌─── i′   j′ ───┐
      near ──── b ──── far      (HΨ)[i′, j′] = Σ near[i′, b, i]·Ψ[i, j]·far[j′, b, j]
        └─── i ─Ψ─ j ───┘

    `start` is (roots, elements), and `quantum` the scale of a vibration's energy.
    """

    orthonormal = True

    def __init__(
        self,
        near: Environment,
        far: Environment,
        start: Array,
        quantum: float,
        resources: Resources,
    ):
        self.near, self.far, self.quantum, self._resources = near, far, quantum, resources
        self.packing = packing(near.space, far.space)
        self.fields = mean_field.mean_fields(near.blocks, far.blocks, self.packing, start.sum(0))
        (sectors,) = np.nonzero(self.packing.others >= 0)
        self._is_large = len(near.blocks.data) > _WORTH_THREADS
        by_size = sectors[np.argsort(-near.space.table[sectors, 2])]
        self._shares = np.split(by_size, len(by_size) if self._is_large else 1)

    def each(self, task: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
        """In parallel, if the blocks are large enough for that."""
        return self._resources.map(task, [*items]) if self._is_large else [*map(task, items)]

    def apply(self, vectors: Array, h_vectors: Array, s_vectors: Array) -> None:
        operator = self.near.blocks, self.far.blocks, self.packing
        self.each(lambda bras: kernels.apply(*operator, bras, vectors, h_vectors), self._shares)

    def precondition(self, residuals: Array, energies: Array) -> Array:
        mean_field.divide(self.fields, self.packing, residuals, energies, _LEAST * self.quantum)
        return residuals

    def unpacked(self, vectors: Array) -> Matrices:
        starts, sizes = self.packing.starts.tolist(), self.near.space.sizes
        return {
            sector: vectors[:, starts[k] : starts[k + 1]].reshape(len(vectors), rows, -1)
            for k, (sector, rows) in enumerate(sizes.items())
            if starts[k + 1] > starts[k]
        }
