"""Numbers as people and Fortran write them: with either decimal mark, and E or D for the power."""

import re

from wignerci.runtime.errors import InputError

NUMBER = r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eEdD][-+]?[0-9]++)?"
THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_FORTRAN_POWER = re.compile(r"(?<=[0-9.])[dD](?=[-+]?[0-9])")


def read_number(text: str) -> float | None:
    """`None` for any other text. Raises `InputError` for 1,000, which has two readings."""
    if not re.fullmatch(NUMBER, text):
        return None
    if THOUSANDS.fullmatch(text):
        raise ambiguity(text, text.replace(",", ""))
    return float(with_e_for_d(text).replace(",", "."))


def with_e_for_d(numbers: str) -> str:
    return _FORTRAN_POWER.sub("e", numbers) if "d" in numbers or "D" in numbers else numbers


def ambiguity(text: str, other_reading: str) -> InputError:
    """For a comma that may be a decimal mark, or may not."""
    decimal = text.replace(",", ".")
    return InputError(f'"{text}" could mean {decimal} or {other_reading}. Write one of those.')
