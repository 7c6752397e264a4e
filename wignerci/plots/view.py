"""The state of a result that a figure shows."""

from dataclasses import dataclass, replace

import numpy as np

from wignerci.errors import InputError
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
    if state >= len(result.observed):
        last = len(result.observed) - 1
        raise InputError(
            f"--state {state}: the last state that it holds is {last}. Raise solver.states."
        )
    levels, first = result.summary.states, 0
    while first + levels[first].degeneracy <= state:
        first += levels[first].degeneracy
    partners = result.observed[first : first + levels[first].degeneracy]
    notes = [f"state {state}"] if state else []
    shown = result.observed[state]
    if average and len(partners) > 1:
        up, down, pair = (
            np.mean([getattr(p, name) for p in partners], axis=0)
            for name in ("up", "down", "pair_density")
        )
        shown = replace(shown, up=up, down=down, pair_density=pair)
        notes.append("averaged")
    return View(result, shown, levels[first].spin, ", ".join(notes))
