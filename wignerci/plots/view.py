"""The state of a result that a figure shows."""

from dataclasses import dataclass, replace

import numpy as np

from wignerci.observables.values import Observables
from wignerci.results.record import Result


@dataclass(frozen=True)
class View:
    """`note` says which state this is, unless it is the ground state as it stands."""

    result: Result
    observables: Observables
    spin: float
    note: str = ""

    @property
    def length(self) -> str:
        return self.result.summary.length_unit


def view_of(result: Result, state: int = 0, average: bool = False) -> View:
    """State number `state`, or the mean over its degenerate level."""
    level, partners = result.level_of(state)
    notes = [f"state {state}"] if state else []
    shown = result.observed[state]
    if average and len(partners) > 1:
        up, down, pair = (
            np.mean([getattr(p, name) for p in partners], axis=0)
            for name in ("up", "down", "pair_density")
        )
        shown = replace(shown, up=up, down=down, pair_density=pair)
        notes.append("averaged")
    return View(result, shown, level.spin, ", ".join(notes))
