"""What the pipeline asks of every solver, and of the states that it returns."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Protocol, TypeVar

import numpy as np
from scipy import sparse

from wignerci.arrays import Array


@dataclass(frozen=True)
class Level:
    """A variational energy, and an estimate of how far it lies above the exact one on this mesh.

    `degeneracy` counts the partners that spatial symmetry gives it; a spin multiplet counts once.
    """

    energy: float
    error: float
    spin: float
    degeneracy: int = 1


@dataclass(frozen=True)
class Standing:
    """Where a calculation stands after a step.

    levels: the lowest levels that are followed, in rising order. The first is the answer.
    error: the estimated error of the answer, allowing for rivals that might yet pass it.
    """

    levels: tuple[Level, ...]
    error: float
    determinants: int

    @property
    def energy(self) -> float:
        return self.levels[0].energy

    def arrays(self) -> dict[str, Array]:
        return {
            "standing/levels": np.array([astuple(level) for level in self.levels]),
            "standing/error": np.array(self.error),
            "standing/determinants": np.array(self.determinants),
        }

    @staticmethod
    def restore(arrays: Mapping[str, Array]) -> "Standing":
        levels = tuple(
            Level(e, error, s, int(n)) for e, error, s, n in arrays["standing/levels"].tolist()
        )
        return Standing(
            levels, float(arrays["standing/error"]), int(arrays["standing/determinants"])
        )


@dataclass(frozen=True)
class Measurement:
    """Expectation values of one normalised state.

    up, down: pair arrays γ, with ρ(r) = Σ γᵢⱼ φᵢ(r)φⱼ(r) and ⟨A⟩ = Σ γᵢⱼ Aᵢⱼ.
    pair: (probes, size·slots), ρ₂(r, r₀) as a flattened pair array for each probe r₀.
    """

    up: Array
    down: Array
    pair: Array
    spin_squared: float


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

    def start(self) -> AnyState:
        """Step 0, the initial CI."""

    def step(self, state: AnyState) -> AnyState:
        """The next state. If this raises `Stopped`, `state` is still valid."""

    def restore(self, arrays: Mapping[str, Array]) -> AnyState: ...

    def measure(self, state: AnyState, probes: sparse.csr_array) -> Measurement:
        """Densities of the lowest level. `probes` comes from `Mesh.pairs_at`."""
