"""Variational and fixed-node diffusion Monte Carlo, in the continuum."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

from wignerci.methods.declaration import Keys, Method
from wignerci.notation.keys import Positive
from wignerci.runtime.errors import StopReason


@dataclass(frozen=True)
class DmcKeys(Keys):
    time_step: Positive | None = None
    walkers: Annotated[int, Ge(1), Le(10**6)] | None = None

    def in_words(self) -> list[str]:
        step = [f"time step {self.time_step:g}"] if self.time_step else []
        return step + [f"{self.walkers} walkers"] * bool(self.walkers)


DMC = Method(
    "dmc",
    __name__,
    "sampling",
    DmcKeys,
    ("time_step", "walkers"),
    most_electrons=60,
    held_back=StopReason.FIXED_SAMPLING,
    saves_every_step=True,
    is_stochastic=True,
    takes_field=False,
    takes_states=False,
)
