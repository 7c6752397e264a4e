"""Compiled kernels on disk, safe for processes that compile at once or are killed meanwhile.

numba's own cache numbers its files through an index, so two processes that compile different
signatures can take the same number. It also misses a change in a helper from another file.
"""

import hashlib
import pickle
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_USES_NUMBA = re.compile(rb"(from|import) (numba|wignerci.runtime.compilation)")


class KernelCache(FunctionCache):
    """Raises `RuntimeError` if no folder is writable. A later failure costs only time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__qualname__}"
        self._cache_file = _Files(Path(self.cache_path), name)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _Files:
    """One for each signature, which holds its own key and the sources that it was made from."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: Any) -> Any:
        with suppress(Exception), self._path(key).open("rb") as file:  # Damage may raise anything.
            if file.readline() == _sources():
                saved_key, compiled = pickle.load(file)
                return compiled if saved_key == key else None
        return None

    def save(self, key: Any, compiled: Any) -> None:
        partial = self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(_sources() + dumps((key, compiled)))
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        return self._folder / f"{self._name}-{_digest(repr(key).encode())[:16]}.nbc"


@cache
def _sources() -> bytes:
    """A line that changes with numba, and with any file that has a part in a kernel."""
    texts = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    relevant = b"".join(text for text in texts if _USES_NUMBA.search(text))
    return f"{numba.__version__} {_digest(relevant)}\n".encode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
