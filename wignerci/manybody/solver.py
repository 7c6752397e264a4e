"""What the pipeline asks of every solver, and of the states that it returns."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import Protocol, TypeVar

import numpy as np
from scipy import sparse

from wignerci.arrays import Array

# "Exact" means at least this accurate, whatever the tolerance, unless rounding forbids it.
EXACT = 1e-9
_EXACT_SHARE = 1e-13


@dataclass(frozen=True)
class Level:
    """A variational energy, and an estimate of how far it lies above the exact one on this mesh.

    degeneracy: the partners that spatial symmetry gives it. A spin multiplet counts once.
    sector, root: where the solver keeps its state; the sector is −1 for a level that was dropped.
    """

    energy: float
    error: float
    spin: float
    degeneracy: int = 1
    sector: int = 0
    root: int = 0


@dataclass(frozen=True)
class Standing:
    """Where a calculation stands after a step.

    levels: the lowest levels that were followed in that step, in rising order.
    error: the largest error among the wanted levels, allowing for rivals that might yet pass them.
    orbitals: how many the state is built from; 0 for the finite-element functions themselves.
    extrapolated: the lowest energy's likely limit, where the method has one; otherwise NaN.
    """

    levels: tuple[Level, ...]
    error: float
    determinants: int
    orbitals: int = 0
    extrapolated: float = math.nan

    @property
    def energy(self) -> float:
        return self.levels[0].energy

    def exact_enough(self, tolerance: float) -> bool:
        return self.error <= min(tolerance, max(EXACT, _EXACT_SHARE * abs(self.energy)))

    def lowest(self, states: int) -> Iterator[Level]:
        """The levels that supply the lowest `states` states."""
        for level in self.levels:
            if states > 0:
                yield level
            states -= level.degeneracy

    def energies(self, states: int) -> list[float]:
        """Those of the lowest `states` states, as far as there are any."""
        return [level.energy for level in self.levels for _ in range(level.degeneracy)][:states]

    def arrays(self) -> dict[str, Array]:
        names = ("error", "determinants", "orbitals", "extrapolated")
        levels = {"standing/levels": np.array([astuple(level) for level in self.levels])}
        return levels | {f"standing/{name}": np.array(getattr(self, name)) for name in names}

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Standing":
        saved = under("standing", arrays)
        rows = saved.pop("levels").tolist()
        levels = tuple(Level(e, error, spin, *map(int, rest)) for e, error, spin, *rest in rows)
        return Standing(levels, **{name: value.item() for name, value in saved.items()})


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The arrays of one group, by their names within it."""
    start = prefix + "/"
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def join_sectors(sectors: Iterable[Mapping[str, Array]]) -> dict[str, Array]:
    return {
        f"sectors/{k}/{name}": a for k, arrays in enumerate(sectors) for name, a in arrays.items()
    }


def split_sectors(arrays: Mapping[str, Array]) -> list[dict[str, Array]]:
    sectors: list[dict[str, Array]] = []
    while found := under(f"sectors/{len(sectors)}", arrays):
        sectors.append(found)
    return sectors


@dataclass(frozen=True)
class Measurement:
    """Expectation values of one normalised state.

    up, down: pair arrays γ, with ρ(r) = Σ γᵢⱼ φᵢ(r)φⱼ(r) and ⟨A⟩ = Σ γᵢⱼ Aᵢⱼ.
    pair: (probes, size·slots), ρ₂(r, r₀) as a flattened pair array for each probe r₀.
    mixed_spin: whether several total spins take part. ⟨S²⟩ alone can hide that.
    """

    up: Array
    down: Array
    pair: Array
    spin_squared: float
    mixed_spin: bool = False


@dataclass(frozen=True)
class Outlook:
    """How a solver would start, in words, and the bytes of arrays that this takes."""

    start: str
    bytes: int


class State(Protocol):
    @property
    def standing(self) -> Standing: ...

    def arrays(self) -> dict[str, Array]:
        """All that `Solver.restore` needs. A `/` in a name makes a group in the result file."""


AnyState = TypeVar("AnyState", bound=State)


class Solver(Protocol[AnyState]):
    """Improves a state step by step. A step depends only on the state and the settings."""

    def outlook(self) -> Outlook:
        """Like `start`, it raises `InputError` for a problem that is too large."""

    def doubts(self) -> str | None:
        """Why the tolerance is probably out of reach, if it is."""
        return None

    def start(self) -> AnyState:
        """Step 0."""

    def step(self, state: AnyState) -> AnyState:
        """The next state. If this raises `Stopped`, `state` is still valid."""

    def finished(self, state: AnyState) -> bool:
        """Whether `state` is what was asked for."""

    def restore(self, arrays: Mapping[str, Array]) -> AnyState: ...

    def measure(self, state: AnyState, level: Level, probes: sparse.csr_array) -> Measurement:
        """Densities of a level; of a degenerate one, the partner that is odd in x.

        `probes` comes from `Mesh.pairs_at`.
        """

    def density_matrix(self, state: AnyState, level: Level) -> tuple[Array, Array]:
        """Of a real state: functions F (nodes, count) and D, with ρ(r, r′) = F(r)·D·F(r′)."""
