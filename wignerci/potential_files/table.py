"""One table of text: columns with or without a header, or a matrix bordered by its axes."""

import csv
import io
import itertools
import re

import numpy as np

from wignerci.arrays import Array
from wignerci.errors import InputError
from wignerci.notation.units import Kind, find_unit
from wignerci.potential_files.contents import Column, Contents, gridded
from wignerci.potential_files.rows import (
    COMMENT_MARKS,
    Dialect,
    holds_nothing,
    is_numeric,
    numeric_cells,
)

_MOST_HEADER_LINES, _LONGEST_HEADER = 10_000, 10_000
# Remarks may stand between the headings and the numbers, up to this many lines in all.
_NEAR_LINES = 5
# A cubic needs four points along an axis, so a bordered matrix is at least this wide and high.
_SMALLEST_MATRIX = 5
_LONGEST_ROW = 2**20
_AXIS_NAME = re.compile(r"([xyz])(?:[-_ ]?(?:coord\w*|pos\w*|axis))?", re.IGNORECASE)


def read_table(text: str, dimension: int) -> Contents:
    header, body = _split_header(text)
    dialect, unit = Dialect.of(body), stated_length_unit(header)
    corner, body = _without_corner(body, dialect) if dimension == 2 else ("", body)
    rows = dialect.rows(body, len(header) + 1)
    filled = np.flatnonzero(~np.isnan(rows).all(axis=0))
    headings = _headings(header, rows.shape[1], filled)
    if dimension == 2 and not _is_telling(headings) and _has_borders(rows[:, filled]):
        return _bordered(rows[:, filled], corner, unit)
    return _columns(rows, filled.tolist(), headings or [""] * len(filled), dimension, unit)


def stated_length_unit(header: list[str]) -> str:
    """That of COMSOL's line `% Length unit: nm`, if there is one."""
    for line in header:
        if found := re.search(r"length unit[\s:,;=\"]*([^\s,;\"]+)", line, re.IGNORECASE):
            return found[1]
    return ""


def _split_header(text: str) -> tuple[list[str], str]:
    """The data starts at a line of numbers, or at two lines that are mostly numbers."""
    lines = list(itertools.islice(io.StringIO(text), _MOST_HEADER_LINES))
    filled = [(number, line) for number, line in enumerate(lines) if not holds_nothing(line)]
    for (number, line), (_, following) in itertools.pairwise([*filled, (0, "")]):
        if is_numeric(line) or (_mostly_numeric(line) and _mostly_numeric(following)):
            return lines[:number], text[sum(map(len, lines[:number])) :]
    raise InputError("has no line of numbers near its start, so it is not a table of a potential.")


def _mostly_numeric(line: str) -> bool:
    cells = numeric_cells(line)
    return sum(cells) >= max(2, 0.6 * len(cells))


def _without_corner(body: str, dialect: Dialect) -> tuple[str, str]:
    """A bordered matrix may have a label such as y\\x in its corner, or nothing at all."""
    first, _, rest = body.partition("\n")
    corner, *cells = first.split(dialect.delimiter) or [""]
    below = next(itertools.filterfalse(holds_nothing, io.StringIO(rest[:_LONGEST_ROW])), "")
    if len(cells) < _SMALLEST_MATRIX - 1 or not is_numeric(below):
        return "", body
    if dialect.delimiter is None and len(below.split()) == len(cells) + 2:
        return "", f"nan {body}"
    if is_numeric(corner):
        return "", body
    return corner, (dialect.delimiter or " ").join(["nan", *cells]) + f"\n{rest}"


def _has_borders(rows: Array) -> bool:
    return min(rows.shape) >= _SMALLEST_MATRIX and all(
        (axis[1:] > axis[:-1]).all() or (axis[1:] < axis[:-1]).all()
        for axis in (rows[0, 1:], rows[1:, 0])
    )


def _bordered(rows: Array, corner: str, unit: str) -> Contents:
    """x runs along the first row, unless the corner says x\\y."""
    if not re.match(r"\W*x\s*\\\s*y", corner, re.IGNORECASE):
        rows = rows.T
    axes = [Column(values, unit=unit) for values in (rows[1:, 0], rows[0, 1:])]
    return gridded(axes, [Column(rows[1:, 1:])])


def _headings(header: list[str], count: int, filled: Array) -> list[str] | None:
    """Those of the `filled` columns: from one line of words, or two if the second is all units."""
    lines = [line[:_LONGEST_HEADER].strip().lstrip(COMMENT_MARKS + " ") for line in header]
    lines = [line for line in lines if any(map(str.isalpha, line))][-_NEAR_LINES:]
    offers = [_cells(line, count, filled) for line in lines]
    for above, cells in reversed(list(itertools.pairwise([None, *offers]))):
        if cells and all(find_unit(cell.strip("()[]")) for cell in cells):
            names = above or [""] * len(cells)
            return [f"{n} ({unit.strip('()[]')})" for n, unit in zip(names, cells, strict=True)]
        if _is_telling(cells):
            return cells
    if lines and offers[-1] is None:
        units = re.findall(r"[(\[]([^()\[\]]*)[)\]]", lines[-1])
        if len(list(filter(find_unit, units))) > 1:
            raise InputError(
                f'has {len(filled)} columns, but "{lines[-1][:80]}" does not name as many.'
            )
    return offers[-1] if offers else None


def _is_telling(headings: list[str] | None) -> bool:
    """Whether they name an axis or a unit of length, and so are more than the words of a title."""
    columns = [Column.headed(heading, np.zeros(0)) for heading in headings or ()]
    units = [find_unit(column.unit) for column in columns]
    has_length = any(unit and unit.kind is Kind.LENGTH for unit in units)
    return has_length or any(_AXIS_NAME.fullmatch(column.name) for column in columns[:3])


def _cells(line: str, count: int, filled: Array) -> list[str] | None:
    splits = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for mark in ";,\t|"]
    patterns = (r"\s{2,}", r"(?<=[)\]])\s+(?![@\s])", r"\s+(?![(\[\s])")
    for cells in splits + [re.split(pattern, line) for pattern in patterns]:
        cells = [cell.strip(f' "{COMMENT_MARKS}') for cell in cells]
        if len(named := list(filter(None, cells))) < 2:  # A title, which a spreadsheet pads.
            continue
        if len(cells) == count:
            return [cells[k] for k in filled]
        if len(named) == len(filled):
            return named
    return None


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
    axes = {k: m[1].lower() for k, c in columns.items() if (m := _AXIS_NAME.fullmatch(c.name))}
    named = sorted(axes, key=lambda k: axes[k])[: len(columns) - 1]  # In x, y, z, z is the value.
    named = named if len(named) >= dimension else filled[:dimension]
    with np.errstate(invalid="ignore"):
        varying = [k for k in named if np.ptp(rows[:, k]) != 0]
    coordinates = [Column.headed(columns[k].heading, rows[:, k], unit) for k in varying]
    others = [k for k in filled if k not in named]
    return Contents(coordinates, [columns[k] for k in others], [k + 1 for k in others])
