"""`result.states`."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike

from wignerci.api.source import Source
from wignerci.observables.structure_factor import structure_factor
from wignerci.observables.values import Observables
from wignerci.results.record import StateSummary
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError


class State(StateSummary):
    """The fields of one of the summary's states, and what else can be measured on it."""

    _source: Source
    _number: int

    def __init__(self, source: Source, number: int) -> None:
        """Not for users: a result makes its states."""
        summary = source.saved.summary.states[number]
        super().__init__(**{field.name: getattr(summary, field.name) for field in fields(summary)})
        self._source, self._number = source, number

    @property
    def density(self) -> Array:
        """ρ on the result's grid, indexed [x, y]."""
        return self._observed.density

    @property
    def spin_density(self) -> Array:
        """ρ↑ − ρ↓ of the member with Sz = S. Its integral is 2S."""
        return self._observed.spin_density

    @property
    def pair_density(self) -> Array:
        """ρ₂(x, x′), or in 2D ρ₂(r, r₀) with one electron held at a classical position."""
        return self._observed.pair_density

    @cached_property
    def natural_occupations(self) -> Array:
        """Those of the spatial natural orbitals, falling from at most 2. They sum to N."""
        return self._source.measurements().natural_occupations(self._number)

    @cached_property
    def current(self) -> Array:
        """(x, y, 2): the particle current α(Im ψ*∇ψ + Aρ) in a field, times ħ."""
        return self._source.measurements().current(self._number)

    @cached_property
    def entanglement(self) -> Array:
        """(2, cuts): places along a wire, and the entropy between its two sides there."""
        return self._source.measurements().entanglement(self._number)

    def structure_factor(self, k: ArrayLike) -> Array:
        """S(k) = ⟨|Σⱼ exp(ikxⱼ)|²⟩/N of a wire, at these wavenumbers."""
        try:
            wavenumbers = np.asarray(k, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"k: must be a number or an array of numbers, not {k!r}.") from error
        return structure_factor(self._observed, wavenumbers)

    @property
    def _observed(self) -> Observables:
        return self._source.saved.observed[self._number]


class _NoSuchState(InputError, IndexError):
    """Also an `IndexError`, which is how a sequence ends."""


class States(Sequence[State]):
    def __init__(self, source: Source) -> None:
        self._states = [State(source, k) for k in range(len(source.saved.summary.states))]

    def __len__(self) -> int:
        return len(self._states)

    def __repr__(self) -> str:
        return repr(self._states)

    @overload
    def __getitem__(self, number: int) -> State: ...

    @overload
    def __getitem__(self, number: slice) -> list[State]: ...

    def __getitem__(self, number: int | slice) -> State | list[State]:
        return self._states[number if isinstance(number, slice) else self.checked(number)]

    def checked(self, number: SupportsIndex) -> int:
        """The state that `number` means, counted from the lowest."""
        try:
            return range(len(self))[number]
        except TypeError as error:
            raise InputError(f"state: must be a whole number, not {number!r}.") from error
        except IndexError as error:
            last = f"the last state that this result holds is {len(self) - 1}"
            raise _NoSuchState(f"state {number}: {last}. Raise solver.states.") from error
