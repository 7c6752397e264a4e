"""Rows of numbers in text, with any usual delimiter and either decimal mark."""

import io
import re
from dataclasses import dataclass

import numpy as np

from wignerci.arrays import Array
from wignerci.errors import InputError

COMMENT_MARKS = "%#!"
_NUMBER = r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_NUMBER_CELL = re.compile(_NUMBER, re.IGNORECASE)
_NO_DATA = re.compile(rf"^(?:[ \t\"]*[{COMMENT_MARKS}].*|[ \t;,\"]+)$", re.MULTILINE)
# A mark that cannot be a separator of thousands.
_DECIMAL = r"[{0}](?!\d{{3}}\b)\d|\b0[{0}]\d|\d{{4}}[{0}]\d"
_SAMPLE = 2**16


def numeric_cells(line: str) -> list[bool]:
    """For each word or number of a line, whether it is a number."""
    cells = [cell for cell in re.split(r"[\s;,|\"]+", line) if cell]
    return list(map(_is_number, cells))


def is_numeric(line: str) -> bool:
    """Whether it holds numbers and delimiters, and nothing else."""
    return set(numeric_cells(line)) == {True}


def _is_number(cell: str) -> bool:
    return len(cell) < 400 and cell.isascii() and bool(_NUMBER_CELL.fullmatch(cell))


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is `None` for runs of blanks."""

    delimiter: str | None

    @staticmethod
    def of(body: str) -> "Dialect":
        sample = re.sub(r'"[^"\n]*"', "0", _NO_DATA.sub("", body[:_SAMPLE]))
        for mark in ";|":
            if mark in sample:
                return Dialect(mark)
        # Blanks that have no comma beside them delimit, so any commas are decimal marks.
        if "," in sample and not re.search(r"\d[ \t]+[-+]?\d", sample):
            return Dialect(",")
        aligned = re.search(r"\S +\S|\d\t\t+[-+\d]", sample)
        return Dialect("\t" if "\t" in sample and not aligned else None)

    def rows(self, body: str, first_line: int) -> Array:
        """(rows, columns), without comments and empty rows. Empty cells and remarks are NaN."""
        plain = self._plain(body, first_line)
        if not plain.strip():
            raise InputError(f"has no numbers from line {first_line} on.")
        try:
            return np.loadtxt(io.StringIO(plain), delimiter=self.delimiter, ndmin=2, comments=None)
        except ValueError:
            return self._cell_by_cell(plain, first_line)

    def _plain(self, body: str, first_line: int) -> str:
        """The same lines, with numbers as Python writes them."""
        body = _NO_DATA.sub("", body)
        if '"' in body and self.delimiter == ",":
            body = re.sub(r'"([-+]?\d*),(\d[^",\n]*)"', r"\1.\2", body)
        body = body.replace('"', "")
        if self.delimiter != "," and "," in body:
            if "." in body and not all(re.search(_DECIMAL.format(m), body) for m in ".,"):
                line = first_line + body.count("\n", 0, max(body.index("."), body.index(",")))
                raise InputError(
                    f"line {line}: numbers hold both points and commas, so the decimal mark is not "
                    "clear. Save it without separators of thousands."
                )
            body = body.replace(",", ".")
        return re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", body) if re.search("[dD]", body) else body

    def _cell_by_cell(self, plain: str, first_line: int) -> Array:
        lines = [line for line in enumerate(plain.split("\n"), first_line) if line[1].strip()]
        first, last = (self._cells(line) for _, line in (lines[0], lines[-1]))
        remarks = [not (_is_number(a) or _is_number(b)) for a, b in zip(first, last, strict=False)]
        remarks = remarks if len(lines) > 1 and len(first) == len(last) else [False] * len(first)
        rows = []
        for number, line in lines:
            if len(cells := self._cells(line)) != len(first):
                raise InputError(
                    f"line {number}: has {len(cells)} values, and earlier lines {len(first)}."
                )
            cells = ["nan" if remark else c for c, remark in zip(cells, remarks, strict=True)]
            if bad := [cell for cell in cells if not _is_number(cell)]:
                raise InputError(f'line {number}: "{bad[0][:40]}" is not a number.')
            rows.append(list(map(float, cells)))
        return np.array(rows)

    def _cells(self, line: str) -> list[str]:
        return [cell.strip() or "nan" for cell in line.split(self.delimiter)]
