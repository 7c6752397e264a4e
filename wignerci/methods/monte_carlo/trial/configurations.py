"""Sums of determinants that have a pure spin: the configuration state functions."""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wignerci.manybody.spin import total_spin_basis
from wignerci.runtime.arrays import Array

String = tuple[int, ...]
_LOWEST_STRINGS, _MOST_FUNCTIONS = 120, 250
# More open shells than this have too many determinants, unless all their spins are parallel.
_MOST_OPEN = 8
# As a share of the mean spacing of the levels: those of one shell, and those that symmetry joins.
_SHELL, _DEGENERATE = 0.5, 0.05


@dataclass(frozen=True)
class Expansion:
    """`functions` (count, ups, downs) are orthonormal. The first `lowest` are the shell model's."""

    ups: Array
    downs: Array
    functions: Array
    lowest: int

    def kept(self, functions: Array) -> "Expansion":
        """Only these, with the strings that they need."""
        own = self.functions[functions]
        ups, downs = own.any(axis=(0, 2)), own.any(axis=(0, 1))
        return Expansion(self.ups[ups], self.downs[downs], own[:, ups][:, :, downs], len(own))


def spin_functions(occupied: String, spin: float) -> list[dict[tuple[String, String], float]]:
    """Those of a configuration, which names a full orbital twice. Empty if they are too many."""
    full = [orbital for orbital, count in Counter(occupied).items() if count == 2]
    single = np.array(sorted(set(occupied) - set(full)), int)
    if len(single) == 2 * spin:
        return [{(tuple(sorted(set(occupied))), tuple(full)): 1.0}]
    if len(single) > _MOST_OPEN:
        return []
    basis, signs = total_spin_basis(len(single), spin, spin), {}
    for spins in basis.arrangements:
        up, down = (tuple(sorted(full + single[spins == s].tolist())) for s in (0, 1))
        signs[up, down] = (-1) ** sum(j < i for i in up for j in down)
    return [
        {key: sign * x for (key, sign), x in zip(signs.items(), function, strict=True)}
        for function in basis.functions.T
    ]


def lowest_configurations(
    energies: Array, electrons: int, spin: float, most_strings: int, correlating: bool
) -> Expansion:
    """Those of the lowest shells, or if `correlating` as many as `most_strings` of a spin allow."""
    downs = round(electrons / 2 - spin)
    nearby = energies[: electrons - downs + 3]
    spacing = float(np.ptp(nearby)) / max(len(nearby) - 1, 1)
    functions: list[dict[tuple[String, String], float]] = []
    lowest = whole = 0
    previous = 0.0
    for height, occupied in _by_energy(energies, electrons - downs, downs):
        in_shell = height <= _SHELL * spacing and most_strings > 1
        if height - previous > _DEGENERATE * spacing:
            whole = len(functions)
        more = functions + spin_functions(occupied, spin)
        strings = max(len({key[s] for function in more for key in function}) for s in (0, 1))
        if functions and not (in_shell or correlating):
            whole = len(functions)
        fits = strings <= most_strings and len(more) <= _MOST_FUNCTIONS
        if functions and not (fits and (in_shell or correlating)):
            return expansion_of(functions[: max(whole, lowest)], lowest)
        functions, previous = more, height
        lowest = len(functions) if in_shell or not lowest else lowest
    return expansion_of(functions, lowest)


def expansion_of(functions: list[dict[tuple[String, String], float]], lowest: int) -> Expansion:
    ups, downs = (sorted({key[s] for function in functions for key in function}) for s in (0, 1))
    table = np.zeros((len(functions), len(ups), len(downs)))
    for number, function in enumerate(functions):
        for (up, down), coefficient in function.items():
            table[number, ups.index(up), downs.index(down)] = coefficient
    return Expansion(np.array(ups, np.int64), np.array(downs, np.int64), table, lowest)


def can_localise(electrons: int, spin: float, most_strings: int) -> bool:
    """Whether one electron on each site can have this spin, in so many strings."""
    downs = round(electrons / 2 - spin)
    return math.comb(electrons, downs) <= most_strings and (not downs or electrons <= _MOST_OPEN)


def _by_energy(energies: Array, ups: int, downs: int) -> Iterator[tuple[float, String]]:
    """Each configuration, with its height above the lowest."""
    strings = [[*itertools.islice(_strings(energies, n), _LOWEST_STRINGS)] for n in (ups, downs)]
    heights = np.add.outer(*([height for height, _ in own] for own in strings))
    seen = set()
    for place in np.argsort(heights, axis=None, kind="stable"):
        a, b = np.unravel_index(place, heights.shape)
        if (occupied := tuple(sorted(strings[0][a][1] + strings[1][b][1]))) not in seen:
            seen.add(occupied)
            yield float(heights[a, b]), occupied


def _strings(energies: Array, electrons: int) -> Iterator[tuple[float, String]]:
    """From the lowest upward. Each follows from an earlier one by raising one electron a level."""
    queue = [(0.0, tuple(range(electrons)))]
    seen = set()
    while queue:
        height, string = heapq.heappop(queue)
        yield height, string
        for k, orbital in enumerate(string):
            raised = (*string[:k], orbital + 1, *string[k + 1 :])
            if orbital + 1 < len(energies) and orbital + 1 not in string and raised not in seen:
                seen.add(raised)
                heapq.heappush(queue, (height + energies[orbital + 1] - energies[orbital], raised))
