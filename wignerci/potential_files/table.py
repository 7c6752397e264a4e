"""One table of text: columns with or without a header, or a matrix bordered by its axes."""

import csv
import io
import re

import numpy as np

from wignerci.arrays import Array
from wignerci.errors import InputError
from wignerci.notation.units import find_unit
from wignerci.potential_files.contents import Column, Contents, gridded
from wignerci.potential_files.numbers import COMMENT_MARKS, Dialect, is_numeric

_MOST_HEADER_LINES, _LONGEST_HEADER = 10_000, 10_000
# A cubic needs four points along an axis, so a bordered matrix is at least this wide and high.
_SMALLEST_MATRIX = 5
_AXIS_NAME = re.compile(r"([xyz])(?:[-_ ]?(?:coord\w*|pos\w*|axis))?", re.IGNORECASE)


def read_table(text: str, dimension: int) -> Contents:
    header, body = _split_header(text)
    dialect, unit = Dialect.of(body), stated_length_unit(header)
    if dimension == 2 and header and (border := _labelled_border(header[-1], dialect)):
        corner, first_row = border
        rows = _filled(dialect.rows(f"{first_row}\n{body}", len(header)))
        return _bordered(rows, corner, unit)
    first, _, rest = body.partition("\n")
    if dialect.delimiter is None and len(first.split()) + 1 == len(rest.partition("\n")[0].split()):
        body = f"nan {body}" if len(first.split()) >= _SMALLEST_MATRIX - 1 else body
    rows = _filled(dialect.rows(body, len(header) + 1))
    headings = _headings(header, rows.shape[1])
    if dimension == 2 and headings is None and _has_borders(rows):
        return _bordered(rows, "", unit)
    return _columns(rows, headings or [""] * rows.shape[1], dimension, unit)


def stated_length_unit(header: list[str]) -> str:
    """That of COMSOL's line `% Length unit: nm`, if there is one."""
    for line in header:
        if found := re.search(r"length unit[\s:,;=\"]*([^\s,;\"]+)", line, re.IGNORECASE):
            return found[1]
    return ""


def _split_header(text: str) -> tuple[list[str], str]:
    header: list[str] = []
    for line in io.StringIO(text):
        if is_numeric(line):
            return header, text[sum(map(len, header)) + len(header) :]
        header.append(line.removesuffix("\n"))
        if len(header) > _MOST_HEADER_LINES:
            break
    raise InputError("has no line of numbers near its start, so it is not a table of a potential.")


def _filled(rows: Array) -> Array:
    """Without the empty columns that spreadsheets leave at either side."""
    used = np.flatnonzero(~np.isnan(rows).all(axis=0))
    return rows[:, used[0] : used[-1] + 1] if len(used) else rows


def _labelled_border(line: str, dialect: Dialect) -> tuple[str, str] | None:
    """The corner's label and the row with NaN in its place, if this is a row such as y\\x,0,5,…"""
    corner, *cells = line.split(dialect.delimiter) or [""]
    if len(cells) < _SMALLEST_MATRIX - 1 or not is_numeric(" ".join(cells)):
        return None
    return corner, (dialect.delimiter or " ").join(["nan", *cells])


def _has_borders(rows: Array) -> bool:
    steps = [np.diff(rows[0, 1:]), np.diff(rows[1:, 0])]
    monotonic = all((step > 0).all() or (step < 0).all() for step in steps)
    return min(rows.shape) >= _SMALLEST_MATRIX and monotonic


def _bordered(rows: Array, corner: str, unit: str) -> Contents:
    """x runs along the first row, unless the corner says x\\y."""
    if not re.match(r"\W*x\s*\\\s*y", corner, re.IGNORECASE):
        rows = rows.T
    axes = [Column(values, unit=unit) for values in (rows[1:, 0], rows[0, 1:])]
    return gridded(axes, [Column(rows[1:, 1:])])


def _headings(header: list[str], count: int) -> list[str] | None:
    """From the last line above the numbers, or from the last two if one of them is all units."""
    lines = [line.strip().lstrip(COMMENT_MARKS + " ")[:_LONGEST_HEADER] for line in header]
    lines = [line for line in lines if line.strip(' \t;,"') and set(line) - set("-=| ")]
    *above, last = [_cells(line, count) for line in lines[-2:]] or [None]
    if last is None and lines:
        units = re.findall(r"[(\[]([^()\[\]]*)[)\]]", lines[-1])
        if any(map(find_unit, units)):
            raise InputError(
                f'has {count} columns, but the heading "{lines[-1][:80]}" does not name as many.'
            )
    if last and all(find_unit(cell.strip("()[]")) for cell in last):
        names = above[0] if above and above[0] else [""] * count
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(names, last, strict=True)]
    return last


def _cells(line: str, count: int) -> list[str] | None:
    splits = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for mark in ";,\t|"]
    patterns = (r"\s{2,}", r"(?<=[)\]])\s+(?![@\s])", r"\s+(?![(\[\s])")
    for cells in splits + [re.split(pattern, line) for pattern in patterns]:
        if len(named := [cell.strip(' "') for cell in cells if cell.strip()]) == count:
            return named
    return None


def _columns(rows: Array, headings: list[str], dimension: int, unit: str) -> Contents:
    """Columns named x, y or z are coordinates. Without such names, the first ones are."""
    columns = [Column.headed(h, values) for h, values in zip(headings, rows.T, strict=True)]
    axes = {k: m[1].lower() for k, c in enumerate(columns) if (m := _AXIS_NAME.fullmatch(c.name))}
    if len(axes) == len(columns):  # As in x, y, z: the last letter is the value.
        del axes[max(axes, key=lambda k: axes[k])]
    varying = [k for k in sorted(axes, key=lambda k: axes[k]) if np.ptp(rows[:, k]) != 0]
    if len(axes) < dimension and len(columns) > dimension:
        axes = dict.fromkeys(varying := list(range(dimension)), "")
    others = [k for k in range(len(columns)) if k not in axes]
    coordinates = [Column.headed(headings[k], rows[:, k], unit) for k in varying]
    if not axes and len(columns) <= dimension:
        raise InputError(
            f"has only {len(columns)} columns, and system.dimension = {dimension} needs "
            f"{dimension + 1}: the coordinates, and then the values."
        )
    return Contents(coordinates, [columns[k] for k in others], [k + 1 for k in others])
