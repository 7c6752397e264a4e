"""Selected configuration interaction on determinants of finite-element functions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from wignerci.methods.declaration import Method
from wignerci.methods.orbital.hartree_fock import MeanFieldKeys
from wignerci.notation.keys import Count, Length, NotNegative


@dataclass(frozen=True)
class Selection(MeanFieldKeys):
    """`delta` and `batch` are the paper's δ and 𝔎; `None` leaves them to the solver."""

    start: Literal["classical", "hartree-fock"] = "classical"
    relax: bool = True
    delta: Length | None = None
    batch: Count | None = None
    compression: NotNegative = 5e-7

    def mistakes(self) -> Iterator[str]:
        if self.unrestricted and self.start == "classical":
            yield 'solver.unrestricted: needs method = "hartree-fock" or start = "hartree-fock".'
        if self.states > 1 and not self.relax:
            yield "solver.states: Algorithm 3.2 as printed gives only one state. Set relax = true."

    def in_words(self) -> list[str]:
        start = [] if self.start == "classical" else [f"from {self.start}", *super().in_words()]
        return ["Algorithm 3.2 as printed"] * (not self.relax) + start


_ADVICE = ' method = "contracted" reaches further.'
SELECTED = Method(
    "selected",
    __name__,
    "selection",
    Selection,
    ("start", "unrestricted"),
    order=2,
    advice_at_limit=_ADVICE,
)
