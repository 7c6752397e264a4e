"""One run's hold on its output file."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wignerci.errors import InputError


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Keep other runs from `path`, and find out before any work whether it can be written."""
    if path.exists() and not path.is_file():
        raise InputError("is not a regular file. Give a file's name with -o.", file=path)
    lock = _beside(path, "lock")
    while True:
        try:
            handle = lock.open("a")
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}.", file=path) from error
        with handle:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise InputError("is being written by another run.", file=path) from error
            except OSError:
                pass  # Some cluster file systems have no locks, and a run there is still wanted.
            if os.fstat(handle.fileno()).st_nlink == 0:
                continue  # The last holder removed this lock file just as we opened it.
            try:
                yield
            finally:
                lock.unlink(missing_ok=True)
            return


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be a folder for results: {error.strerror}.", file=path) from error


def check_writable(path: Path) -> None:
    with claim(path):
        pass


def replace_atomically(path: Path, contents: memoryview) -> None:
    with writing_atomically(path, "wb") as file:
        file.write(contents)


@contextmanager
def writing_atomically(path: Path, mode: str) -> Iterator[Any]:
    """At every moment, even after a crash, `path` holds all of the old contents or of the new."""
    path = path.resolve()
    partial = _beside(path, "partial")
    try:
        with partial.open(mode) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):  # Not every file system can sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _beside(path: Path, suffix: str) -> Path:
    path = path.resolve()
    return path.with_name(f".{path.name}.{suffix}")
