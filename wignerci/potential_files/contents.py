"""What any potential file holds, before the spec chooses from it."""

import re
import unicodedata
from dataclasses import dataclass

from wignerci.notation.units import find_unit
from wignerci.runtime.arrays import Array

MAX_FILE_BYTES = 2**29

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]](\s*@.*)?")
_ARGUMENTS = re.compile(r"[xyzr]?(?:[, ]+[xyz])*", re.IGNORECASE)  # As in V(x, y).
# A unit after a number is that number's, and a single letter after a blank or `_` is a symbol.
_SUFFIXED = re.compile(r"(.+?)(?:(?:\s*/\s*|\s+in\s+)|(?:(?<![\d\s,])[\s,]+|_)(?=\w\w))([^\W_]+)")


@dataclass(frozen=True)
class Column:
    """`heading` is as the file writes it, and `unit` is empty if the file gives none."""

    values: Array
    heading: str = ""
    name: str = ""
    unit: str = ""

    @staticmethod
    def headed(heading: str, values: Array, unit: str = "") -> "Column":
        """Finds the unit in x (nm), x[nm], x/nm, x_nm or x in nm. `unit` serves otherwise."""
        heading = unicodedata.normalize("NFKC", heading.strip()[:200])
        if found := _BRACKETED.fullmatch(heading):
            if not _ARGUMENTS.fullmatch(found[2]):
                return Column(values, heading, found[1], found[2].strip())
        elif (found := _SUFFIXED.fullmatch(heading)) and find_unit(found[2]) and found[2] != "a":
            return Column(values, heading, found[1], found[2])
        return Column(values, heading, heading, unit)


@dataclass(frozen=True)
class Contents:
    """On a grid, the coordinates are axes, and each of `values` is indexed [x, y].

    Otherwise every column has one entry for each point. `numbers` are what `column` calls `values`.
    """

    coordinates: list[Column]
    values: list[Column]
    numbers: list[int]


def gridded(axes: list[Column], values: list[Column]) -> Contents:
    """An axis with one point, as in a cut through a 3D model, is left out."""
    kept = [axis for axis in axes if len(axis.values) > 1]
    squeezed = [Column(v.values.squeeze(), v.heading, v.name, v.unit) for v in values]
    return Contents(kept, squeezed, list(range(1, len(values) + 1)))
