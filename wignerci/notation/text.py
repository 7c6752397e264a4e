"""Text files as editors, spreadsheets and other programs save them."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from wignerci.runtime.errors import InputError

_PIECE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Line ends, the minus sign, other blanks, invisible marks, and the end-of-file mark of DOS.
_PLAIN = {
    **{"\r\n": "\n", "\r": "\n", "\u2212": "-"},
    **dict.fromkeys("\u00a0\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u200b\u200e\ufeff\x1a", ""),
}
# A word processor's minus, and that of code pages which lack the real one.
_DASH_BEFORE_NUMBER = re.compile(r"(?:(?<!\w)|(?<=[0-9.][eEdD]))[\u2010-\u2014](?=[.,]?[0-9])")


def read_bytes(path: Path, limit: int) -> bytes:
    """Refuses a file of more than `limit` bytes without reading it."""
    try:
        with path.open("rb") as file:
            size, count, pieces = path.stat().st_size, 0, []
            # A pipe has no size, and asking for `limit` bytes at once would reserve them all.
            while max(size, count) <= limit and (piece := file.read(_PIECE)):
                pieces.append(piece)
                count += len(piece)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.") from error
    if max(size, count) > limit:
        raise InputError(f"is larger than {limit // 2**20} MiB, which is the limit.")
    return b"".join(pieces)


def decode(data: bytes) -> str:
    """Numbers and keys are ASCII, so a wrong guess at a code page can garble only other text."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    return plain(text)


def plain(text: str) -> str:
    """With ASCII in place of characters that only look different."""
    for written, meant in _PLAIN.items():
        text = text.replace(written, meant)
    return text if text.isascii() else _DASH_BEFORE_NUMBER.sub("-", text)


def folded(name: str) -> str:
    """The same for any letter case, and for a dash or a blank in place of `_`."""
    return re.sub(r"[-\s\u2010-\u2014]", "_", name.strip().casefold())


def format_point(point: Iterable[float]) -> str:
    return ", ".join(f"{name} = {x + 0.0:.6g}" for name, x in zip("xy", point, strict=False))
