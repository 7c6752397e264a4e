"""The names and units of a table's columns, from among the lines above its numbers."""

import csv
import itertools
import re

import numpy as np

from wignerci.notation.units import Kind, find_unit
from wignerci.potential_files.contents import Column
from wignerci.potential_files.rows import COMMENT_MARKS
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError

_LONGEST_LINE = 10_000
# Remarks may stand between the headings and the numbers, up to this many lines in all.
_NEAR_LINES = 8
_AXIS_NAME = re.compile(
    r"(?:(?:coord(?:inate)?|pos(?:ition)?|dist(?:ance)?|axis|grid)[-_. ]?)?"
    r"([xyz])(?:[-_ ]?(?:coord\w*|pos\w*|axis)|[_/]\S+)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_AFTER_UNIT = r"(?<=[)\]])\s++(?!@)"
_BETWEEN_WORDS = r"\s++(?![(\[])(?![^(\[]{0,50}[)\]])"


def stated_length_unit(header: list[str]) -> str:
    """That of COMSOL's line `% Length unit: nm`, if there is one."""
    for line in header:
        if found := re.search(r"length unit[\s:,;=\"]*([^\s,;\"]+)", line, re.IGNORECASE):
            return found[1]
    return ""


def axis_of(heading: str) -> str:
    """x, y or z, if the heading names that coordinate; otherwise empty."""
    found = _AXIS_NAME.fullmatch(_column(heading).name.replace("$", ""))
    return found[1].lower() if found else ""


def are_reversed(first: str, second: str) -> bool:
    """Whether two coordinates' names put y before x, as in `r_y, r_x` or `x2, x1`."""
    names = first.casefold(), second.casefold()
    difference = next(((a, b) for a, b in zip(*names, strict=False) if a != b), None)
    letters = [re.findall(r"(?<![a-z])[xy](?![a-z])", name) for name in names]
    return difference in (("y", "x"), ("2", "1"), ("1", "0")) or letters == [["y"], ["x"]]


def names_coordinates(headings: list[str] | None) -> bool:
    """By an axis or a unit of length. Such headings are more than the words of a title."""
    return any(axis_of(each) or _is_length(_column(each).unit) for each in (headings or [])[:3])


def find_headings(header: list[str], count: int, filled: Array) -> list[str] | None:
    """Those of the `filled` among `count` columns, from the line that looks most like headings."""
    lines = [line[:_LONGEST_LINE].strip().lstrip(COMMENT_MARKS + " ") for line in header]
    lines = [line for line in lines if any(map(str.isalpha, line))][-_NEAR_LINES:]
    offers = [_cells(line, count, filled) for line in lines]
    offers = [_with_names(*pair) for pair in itertools.pairwise([None, *offers])]
    best = max(filter(None, reversed(offers)), key=_likelihood, default=None)
    if lines and offers[-1] is None and not names_coordinates(best):
        if sum(bool(find_unit(unit)) for unit in _BRACKETED.findall(lines[-1])) > 1:
            raise InputError(
                f'has {len(filled)} columns, but "{lines[-1][:80]}" does not name as many.'
            )
        return None
    return best


def _column(heading: str) -> Column:
    return Column.headed(heading, np.zeros(0))


def _is_length(unit: str) -> bool:
    found = find_unit(unit)
    return found is not None and found.kind is Kind.LENGTH


def _likelihood(headings: list[str]) -> tuple[int, int]:
    units = sum(bool(find_unit(_column(each).unit)) for each in headings)
    return sum(bool(axis_of(each)) for each in headings), units


def _with_names(above: list[str] | None, cells: list[str] | None) -> list[str] | None:
    """A row of units is joined to the names above it."""
    units = [cell.strip("()[]") for cell in cells or ()]
    if not any(map(_is_length, units)) or not (above or all(map(find_unit, units))):
        return cells
    names = above or [""] * len(units)
    return [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]


def _cells(line: str, count: int, filled: Array) -> list[str] | None:
    line = re.sub(r"^\w+:\s+(?=\S+[\s,;]+\S)", "", line)  # As in "columns: x y V".
    line = _BRACKETED.sub(lambda found: found[0].replace(",", " "), line)
    splits = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for mark in ";,\t|"]
    splits += [re.split(pattern, line) for pattern in (r"\s{2,}", _AFTER_UNIT, _BETWEEN_WORDS)]
    *first, last = re.split(_BETWEEN_WORDS, line, maxsplit=len(filled) - 1)
    splits += [[*first, last]] * all(map(axis_of, first))
    for cells in splits:
        cells = [cell.strip(f' "{COMMENT_MARKS}') for cell in cells]
        if len(named := list(filter(None, cells))) < 2:  # A title, which a spreadsheet pads.
            continue
        if len(cells) == count:
            return [cells[k] for k in filled]
        if len(named) == len(filled):
            return named
    return None
