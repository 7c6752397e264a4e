"""Text files as editors, spreadsheets and other programs save them."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from wignerci.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Line ends, the minus sign, no-break spaces, and the end-of-file mark of DOS.
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\x1a": ""}


def read_bytes(path: Path, limit: int) -> bytes:
    """Refuses a file of more than `limit` bytes without reading it."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.") from error
    if too_large or len(data) > limit:
        raise InputError(f"is larger than {limit // 2**20} MiB, which is the limit.")
    return data


def decode(data: bytes) -> str:
    """Numbers and keys are ASCII, so a wrong guess at a code page can garble only other text."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")
    for written, plain in _PLAIN.items():
        text = text.replace(written, plain)
    return text


def format_point(point: Iterable[float]) -> str:
    return ", ".join(f"{name} = {x + 0.0:.6g}" for name, x in zip("xy", point, strict=False))
