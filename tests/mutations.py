"""Seeded damage to valid input. A reader must then give an answer or our own input error."""

import random
import warnings
from contextlib import suppress

import pytest

from wignerci.runtime.errors import InputError

# One round is a quick sample. The others take some minutes for the three readers together.
ROUNDS = [0, *(pytest.param(number, marks=pytest.mark.slow) for number in range(1, 40))]
SCRAPS = [
    *"\n\r\t\0 ,;.|#%!\"'=[]{}()\\-+*^<&_$−µ²“٣\ufeff\u2028\x0c",
    *["nan", "inf", "-inf", "1e308", "1e-320", "0", "-1", "1,5", "1,000", "1D400", "9" * 400],
    *["true", "[]", "{}", "[[1]]", "{a=1}", '""', '"""', "1979-05-27", "0x" + "f" * 399],
    *["x", "y", "min(", "lambda", "not ", " if ", "(nm)", "[V]", '"1e400 nm"', "% Data\n"],
]


def mutated(original: bytes, chance: random.Random) -> bytes:
    data = bytearray(original)
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        # Headers come first and have the most rules, so the start is hit most often.
        start = int(len(data) * chance.random() ** chance.choice([1, 4]))
        scrap = chance.choice(SCRAPS).encode()
        match chance.randrange(7):
            case 0:
                data[start:start] = scrap
            case 1:
                data[start : start + chance.choice([1, 3, 40])] = b""
            case 2:
                data[start : start + 1] = chance.randbytes(1)
            case 3:
                data[start:start] = data[chance.randint(0, len(data)) :][: chance.choice([5, 60])]
            case 4 if chance.random() < 0.3:
                del data[start:]
            case _:  # A whole word or value is replaced, which gets past the syntax.
                first = max(data.rfind(mark, 0, start) for mark in (b" ", b"\n", b",")) + 1
                ends = [data.find(mark, start) for mark in (b" ", b"\n", b",")]
                data[first : min((end for end in ends if end >= 0), default=len(data))] = scrap
    return bytes(data)


def count_accepted(read, originals, seed, count):
    """Any exception but `InputError` goes through, as does a warning, with the data as a note."""
    chance, accepted = random.Random(seed), 0
    for _ in range(count):
        name = chance.choice(sorted(originals))
        data = mutated(originals[name], chance)
        try:
            with warnings.catch_warnings(action="error"), suppress(InputError):
                read(name, data)
                accepted += 1
        except Exception as error:
            error.add_note(f"{name}: {data[:1500]!r}")
            raise
    return accepted
