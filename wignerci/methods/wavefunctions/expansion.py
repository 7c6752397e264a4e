"""A state as sorted tuples of any functions, and its values on other functions or at points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from wignerci.manybody.spin import SpinBasis
from wignerci.methods.selected.space.rowset import RowSet
from wignerci.runtime.arrays import Array
from wignerci.runtime.resources import Resources, slices

# Branches are split until they regroup about this many amplitudes, which bounds the memory.
_AMPLITUDES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Expansion:
    """Ψ = Σₜ φ_t₁(r₁)…φ_tN(r_N) χ(t) / √N! over all tuples t, as in `manybody.spin`.

    rows: (count, N), the sorted tuples. amplitudes: (count, spin functions), their χ.
    """

    rows: Array
    spins: SpinBasis
    amplitudes: Array

    @property
    def electrons(self) -> int:
        return self.rows.shape[1]

    def moving(self, source: int, target: int) -> Array:
        """χ @ this is the amplitude after the entry `source` of a tuple has moved to `target`."""
        order = list(range(self.electrons))
        order.insert(target, order.pop(source))
        return self.spins.reordering(np.argsort(order)).T


def holes(rows: Array) -> tuple[RowSet, Array]:
    """The strings that are left when a row loses one entry, and the number of each: (rows, N)."""
    strings = RowSet(np.empty((0, rows.shape[1] - 1)))
    numbers = [strings.add(np.delete(rows, k, axis=1)) for k in range(rows.shape[1])]
    return strings, np.column_stack(numbers)


class Targets(NamedTuple):
    """Functions or points g, on which electrons are placed in rising order.

    values: (targets, functions), each function's overlap with g.
    order: (targets, targets), the weight with which one target follows another.
    windows: runs of targets that are handled together. None follows a target of a later window.
    last_follows: whether the last electron will follow the others, or may be anywhere.
    """

    values: Array
    order: Array
    windows: list[slice]
    last_follows: bool = True


class Branches(NamedTuple):
    """Some electrons are on the targets `placed` (branches, k), and the rest in `strings`.

    amplitudes: (strings, branches, spin functions), with the placed electrons first.
    """

    placed: Array
    weights: Array
    strings: Array
    amplitudes: Array


def place(
    state: Expansion, targets: Targets, thin: Callable[[Array], Array], resources: Resources
) -> Iterator[Branches]:
    """Every way to put all electrons but one on rising targets. `strings` has the last's function.

    `thin` maps the sizes of branches, weight × |amplitudes|², to factors on their weights. A
    factor of zero ends a branch.
    """
    return _Placement(state, targets, thin, resources).branches()


class _Placement:
    """Depth first, so that only one string of each length is ever held in full."""

    def __init__(
        self,
        state: Expansion,
        targets: Targets,
        thin: Callable[[Array], Array],
        resources: Resources,
    ) -> None:
        self._state, self._targets, self._thin, self._resources = state, targets, thin, resources
        self._moving = cache(state.moving)
        self._dtype = np.result_type(state.amplitudes, targets.values)
        self._strings, self._shorter = [state.rows], []
        for _ in range(state.electrons - 1):
            strings, numbers = holes(self._strings[-1])
            self._strings.append(strings.rows)
            self._shorter.append(numbers)
        # Which functions each window sees, and which are seen by it or by a later one.
        self._seen = np.array([targets.values[window].any(axis=0) for window in targets.windows])
        self._ahead = np.logical_or.accumulate(self._seen[::-1])[::-1]

    def branches(self) -> Iterator[Branches]:
        everything, amplitudes = np.arange(len(self._state.rows)), self._state.amplitudes[:, None]
        return self._below(Branches(np.empty((1, 0), int), np.ones(1), everything, amplitudes), 0)

    def _below(self, parent: Branches, first_window: int) -> Iterator[Branches]:
        depth = parent.placed.shape[1]
        rows = self._strings[depth][parent.strings]
        if rows.shape[1] == 1:
            yield parent._replace(strings=rows[:, 0])
            return
        before = None
        for number in range(first_window, len(self._seen)):
            self._resources.check()
            # A string ends here if an electron that has to follow lies wholly behind this window.
            behind = np.sum(~self._ahead[number][rows], axis=1, keepdims=True)
            taken = self._seen[number][rows] & (behind <= int(not self._targets.last_follows))
            if not taken.any():
                continue
            if before is None or not np.array_equal(taken, before):
                before, (functions, strings, regrouped) = taken, self._regroup(parent, rows, taken)
            window = self._targets.windows[number]
            for child in self._children(parent, window, functions, strings, regrouped):
                yield from self._below(child, number)

    def _regroup(self, parent: Branches, rows: Array, taken: Array) -> tuple[Array, Array, Array]:
        """The amplitudes by the next electron's function and the string that it leaves."""
        depth, (_, count, width) = parent.placed.shape[1], parent.amplitudes.shape
        position, row = np.nonzero(taken.T)
        functions, function = _renumbered(rows[row, position])
        strings, string = _renumbered(self._shorter[depth][parent.strings[row], position])
        shape = (len(functions), len(strings), count, width)
        needed = 2 * self._dtype.itemsize * np.prod(shape, dtype=float)
        self._resources.require(needed, "Regrouping this state", "Take fewer orbitals.")
        regrouped = np.zeros(shape, self._dtype)
        edges = np.searchsorted(position, np.arange(rows.shape[1] + 1))
        for k, own in enumerate(map(slice, edges, edges[1:])):
            moved = parent.amplitudes[row[own]].reshape(-1, width) @ self._moving(depth + k, depth)
            regrouped[function[own], string[own]] = moved.reshape(-1, count, width)
        return functions, strings, regrouped

    def _children(
        self, parent: Branches, window: slice, functions: Array, strings: Array, regrouped: Array
    ) -> Iterator[Branches]:
        values, order = self._targets.values, self._targets.order
        amplitudes = np.tensordot(values[window, functions], regrouped, 1)
        weights = np.broadcast_to(parent.weights, (len(amplitudes), len(parent.weights)))
        if parent.placed.size:
            weights = weights * order[parent.placed[:, -1], window].T
        parts = amplitudes.view(float)
        weights = weights * self._thin(abs(weights) * np.einsum("gsbm,gsbm->gb", parts, parts))
        target, branch = np.nonzero(weights)
        each = len(strings) * regrouped.shape[-1] * self._state.electrons
        for part in slices(len(target), _AMPLITUDES_AT_ONCE // each):
            g, b = target[part], branch[part]
            placed = np.column_stack([parent.placed[b], window.start + g])
            yield Branches(placed, weights[g, b], strings, amplitudes.swapaxes(0, 1)[:, g, b])


def _renumbered(numbers: Array) -> tuple[Array, Array]:
    """`np.unique` with its inverse, without sorting."""
    lowest = numbers.min()
    present = np.bincount(numbers - lowest) > 0
    return np.flatnonzero(present) + lowest, (present.cumsum() - 1)[numbers - lowest]
