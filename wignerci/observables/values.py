"""What is reported about a state."""

from dataclasses import dataclass
from typing import Protocol

from wignerci.runtime.arrays import Array


@dataclass(frozen=True)
class Observables:
    """Fields lie on the tensor `grid`, walls included, and are indexed [x] or [x, y].

    up, down: the spin parts of the density.
    pair_density: in 1D ρ₂(x, x′); in 2D ρ₂(r, r₀), with r₀ = `held`.
    potential: v, for plots.
    angular_momentum: ⟨L_z⟩ in units of ħ. Without a field the state is real, and this is 0.
    """

    grid: tuple[Array, ...]
    up: Array
    down: Array
    pair_density: Array
    held: Array | None
    potential: Array
    kinetic_energy: float
    external_energy: float
    zeeman_energy: float
    angular_momentum: float
    spin_squared: float
    mixed_spin: bool
    rs: float

    @property
    def density(self) -> Array:
        return self.up + self.down


class QuantumState(Protocol):
    """One normalised state, however a method holds it."""

    def observe(self, grid: tuple[Array, ...], held: Array | None) -> Observables: ...

    def density_matrix(self) -> tuple[Array, Array] | None:
        """Functions F (nodes, count) and D, with ρ(r, r′) = F(r)·D·F(r′); `None` if not known."""
