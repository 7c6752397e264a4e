"""A state as named arrays. A `/` in a name makes a group in the result file."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from wignerci.runtime.arrays import Array

_SAVED = (int, float, np.number, np.ndarray)


def within(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """The arrays of one group, by their names within it."""
    start = prefix + "/"
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def arrays_of(record: Any) -> dict[str, Array]:
    """The numbers and arrays among the fields of a dataclass."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    return {name: np.asarray(x) for name, x in values.items() if isinstance(x, _SAVED)}


def from_arrays(kind: Any, arrays: Mapping[str, Array], **others: Any) -> Any:
    """The inverse, given the `others` of its fields."""
    saved = {f.name: arrays[f.name] for f in fields(kind) if f.name not in others}
    return kind(**{name: x if np.ndim(x) else x.item() for name, x in saved.items()}, **others)


def join_sectors(sectors: Iterable[Mapping[str, Array]]) -> dict[str, Array]:
    return {n: a for k, own in enumerate(sectors) for n, a in within(f"sectors/{k}", own).items()}


def split_sectors(arrays: Mapping[str, Array]) -> list[dict[str, Array]]:
    sectors: list[dict[str, Array]] = []
    while found := under(f"sectors/{len(sectors)}", arrays):
        sectors.append(found)
    return sectors
