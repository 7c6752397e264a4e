"""A formula as people and Fortran write it, respelt for Python's parser."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass

from wignerci.notation.numbers import ambiguity, read_number
from wignerci.notation.text import plain

# Replaced as text, so that ^ binds as tightly as a power does.
_SYMBOLS = str.maketrans(
    {"^": "**", "²": "**2", "³": "**3", "·": "*", "×": "*", "–": "-", "≤": "<=", "≥": ">="}
)
_POWER = r"(?:[eEdD][-+]?[0-9]++)?"
_TOKEN = re.compile(
    rf"(?P<name>[^\W0-9]\w*+)|(?P<comma>[0-9]++,[0-9]++(?![.]){_POWER})"
    rf"|(?P<number>(?:[0-9]++[.]?[0-9]*+|[.][0-9]++){_POWER})|\S"
)
_KEYWORDS = ("and", "or", "not")


@dataclass
class _Call:
    """An open bracket: whether it takes several arguments, and how they are set apart."""

    several: bool
    spaced: bool = False
    tight: str = ""


def identifier(name: str) -> str:
    """As the parser sees it: it reserves `lambda`, and reads µ as μ."""
    return "lambda_" if name == "lambda" else unicodedata.normalize("NFKC", name)


def respelt(text: str, arguments_of: Callable[[str], int | None]) -> str:
    """`arguments_of` gives the number that a function takes, or `None` for any number.

    A comma between digits sets arguments apart where it can, unless semicolons do that.
    """
    text = plain(text).translate(_SYMBOLS)
    pieces: list[str] = []
    calls, finished = [_Call(False)], []
    decimal_commas = False
    for token in _TOKEN.finditer(text):
        piece, call = token[0], calls[-1]
        if token.lastgroup == "name":
            piece = piece.lower() if piece.lower() in _KEYWORDS else identifier(piece)
        elif token.lastgroup == "comma" and call.several and ";" not in text:
            call.tight, piece = piece, ",".join(map(_literal, piece.split(",")))
        elif token.lastgroup:
            decimal_commas |= token.lastgroup == "comma"
            piece = _literal(piece)
        elif piece == "(":
            count = arguments_of(pieces[-1].strip() if pieces else "")
            calls.append(_Call(count != 1))
            finished.append((calls[-1], count))
        elif piece == ")" and len(calls) > 1:
            calls.pop()
        elif piece in ",;":
            call.spaced |= text[token.end() : token.end() + 1].isspace()
            piece = ","
        pieces.append(piece + " " * text[token.end() : token.end() + 1].isspace())
    for call, count in finished:
        if call.tight and (decimal_commas or (call.spaced and count is None)):
            raise ambiguity(call.tight, call.tight.replace(",", ", "))
    return "".join(pieces).strip()


def known_spellings(written: Collection[str], known: Collection[str]) -> dict[str, str]:
    """The known name for each written one that is it in another letter case, where that is safe.

    It is not where both cases occur, as in (r − R)² or x + Y: the capital is a forgotten constant.
    Nor is E, a field or an energy, ever Euler's number.
    """
    found = {}
    lower_variables = any(name in written for name in "xyr")
    for name in set(written) - set(known):
        alike = [other for other in known if other.casefold() == name.casefold()]
        is_alone = sum(other.casefold() == name.casefold() for other in written) == 1
        is_constant = alike == ["e"] or (alike in (["x"], ["y"], ["r"]) and lower_variables)
        if len(alike) == 1 and is_alone and not is_constant:
            found[name] = alike[0]
    return found


def _literal(number: str) -> str:
    """Whole numbers too become floating-point, so that nothing grows without bound."""
    return repr(read_number(number)).replace("inf", "1e999")
