"""One table of text: columns with or without a header, or a matrix bordered by its axes."""

import io
import itertools
import math
import re

import numpy as np

from wignerci.potential_files.contents import Column, Contents, gridded
from wignerci.potential_files.headings import (
    are_reversed,
    axis_of,
    find_headings,
    names_coordinates,
    stated_length_unit,
)
from wignerci.potential_files.rows import Dialect, holds_nothing, is_numeric, numeric_cells
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError

_MOST_HEADER_LINES, _LONGEST_ROW = 10_000, 2**20
# A cubic needs four points along an axis, so a bordered matrix is at least this wide and high.
_SMALLEST_MATRIX = 5


def read_table(text: str, dimension: int) -> Contents:
    header, body, dialect = _split_header(text)
    unit = stated_length_unit(header)
    corner, body = _without_corner(body, dialect) if dimension == 2 else ("", body)
    rows = dialect.rows(body, len(header) + 1)
    filled = np.flatnonzero(~np.isnan(rows).all(axis=0))
    headings = find_headings(header, rows.shape[1], filled)
    if dimension == 2 and not names_coordinates(headings) and _has_borders(rows[:, filled]):
        return _bordered(rows[:, filled], corner, unit)
    rows = rows[1:] if _starts_with_counts(rows, dimension) else rows
    return _columns(rows, filled.tolist(), headings or [""] * len(filled), dimension, unit)


def _split_header(text: str) -> tuple[list[str], str, Dialect]:
    """The data starts at a line of numbers, or at two that look like rows.

    Lines just above it with its shape are damaged rows, and must not be lost as headings.
    """
    lines = list(itertools.islice(io.StringIO(text), _MOST_HEADER_LINES))
    filled = [number for number, line in enumerate(lines) if not holds_nothing(line)]
    pairs = enumerate(itertools.pairwise([*(lines[number] for number in filled), ""]))
    first = next((k for k, pair in pairs if is_numeric(pair[0]) or all(map(_is_row, pair))), None)
    if first is None:
        raise InputError("has no line of numbers near its start, so it is no table of a potential.")
    # The first row may have a label with blanks in it, so the second shows the delimiter.
    second = filled[min(first + 1, len(filled) - 1)]
    dialect = Dialect.of(text[sum(map(len, lines[:second])) :])
    width = len(dialect.cells(lines[second]))
    while first and numeric_cells(above := lines[filled[first - 1]])[:1] == [True]:
        if len(dialect.cells(above)) != width:
            break
        first -= 1
    header = lines[: filled[first]]
    return header, text[sum(map(len, header)) :], dialect


def _is_row(line: str) -> bool:
    """Numbers with remarks after them, or with a label before them."""
    cells, border = numeric_cells(line), [True] * (_SMALLEST_MATRIX - 1)
    is_mostly_numbers = sum(cells) >= max(2, 0.6 * len(cells))
    return is_mostly_numbers or cells[:2] == [True, True] or cells[-len(border) :] == border


def _without_corner(body: str, dialect: Dialect) -> tuple[str, str]:
    """A bordered matrix may have a label such as y\\x in its corner, or nothing at all."""
    first, _, rest = body.partition("\n")
    cells = dialect.cells(first)
    below = next(itertools.filterfalse(holds_nothing, io.StringIO(rest[:_LONGEST_ROW])), "")
    count = len(dialect.cells(below)) - 1
    if count < _SMALLEST_MATRIX - 1 or len(cells) < count or not is_numeric(below):
        return "", body
    corner = " ".join(cells[:-count])
    if is_numeric(corner) or (dialect.delimiter and len(cells) != count + 1):
        return "", body
    return corner, (dialect.delimiter or " ").join(["nan", *cells[-count:]]) + f"\n{rest}"


def _is_monotonic(x: Array) -> bool:
    return bool((x[1:] > x[:-1]).all() or (x[1:] < x[:-1]).all())


def _has_borders(rows: Array) -> bool:
    is_large = min(rows.shape) >= _SMALLEST_MATRIX
    return is_large and _is_monotonic(rows[0, 1:]) and _is_monotonic(rows[1:, 0])


def _bordered(rows: Array, corner: str, unit: str) -> Contents:
    """x runs along the first row, unless the corner says x\\y."""
    labels = re.split(r"\s*(?:\\+|/(?=\s*[xy]\b))\s*", corner.strip(' "'), flags=re.IGNORECASE)
    labels = labels if len(labels) == 2 else ["y", "x"]
    if axis_of(labels[0]) != "x":
        rows, labels = rows.T, labels[::-1]
    borders = zip(labels, (rows[1:, 0], rows[0, 1:]), strict=True)
    return gridded([Column.headed(*border, unit) for border in borders], [Column(rows[1:, 1:])])


def _starts_with_counts(rows: Array, dimension: int) -> bool:
    """Whether the first row numbers the columns or gives the size, and has no place in the rest."""
    rest, width = rows[1:], rows.shape[1]
    if rows[0].tolist() not in (list(range(width)), [len(rest), width]):
        return False
    if dimension == 1:
        return _is_monotonic(rest[:, 0]) and not _is_monotonic(rows[:, 0])
    return math.prod(len(np.unique(x)) for x in rest.T[:2]) == len(rest)


def _columns(
    rows: Array, filled: list[int], headings: list[str], dimension: int, unit: str
) -> Contents:
    """Columns named x, y or z are coordinates. Without such names, the first ones are."""
    if len(filled) <= dimension:
        raise InputError(
            f"has {len(filled)} columns of numbers, and system.dimension = {dimension} needs "
            f"{dimension + 1}: the coordinates, and then the values."
        )
    columns = {k: Column.headed(h, rows[:, k]) for k, h in zip(filled, headings, strict=True)}
    axes = {axis_of(columns[k].heading): k for k in reversed(filled)}
    # In x, y, z, the last is the value.
    named = [axes[letter] for letter in "xyz" if letter in axes][: len(columns) - 1]
    if len(named) < dimension:
        named = filled[:dimension]
        if dimension == 2 and are_reversed(*(columns[k].name for k in named)):
            named.reverse()
    with np.errstate(invalid="ignore"):
        varying = [k for k in named if np.ptp(rows[:, k]) != 0]
    coordinates = [Column.headed(columns[k].heading, rows[:, k], unit) for k in varying]
    others = [k for k in filled if k not in named]
    return Contents(coordinates, [columns[k] for k in others], [k + 1 for k in others])
