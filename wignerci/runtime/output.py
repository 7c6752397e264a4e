"""A command's hold on its output file, and writing that a crash cannot spoil."""

import errno
import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from wignerci.runtime.errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def claim(path: Path, room: int = 1, grows: bool = False) -> Iterator[None]:
    """Keep other runs from `path`, and find out before any work whether it can be written.

    Raises `OSError` unless the disk has `room` bytes, or room for a second copy of a file that
    `grows`. Any other obstacle is an `InputError`.
    """
    with ExitStack() as held:
        try:
            if path.exists() and not path.is_file():
                raise InputError("is not a regular file. Give a file's name with -o.", file=path)
            if path.exists() and not os.access(path, os.W_OK):  # A rename would not ask.
                raise InputError("is write-protected. Give another name with -o.", file=path)
            held.enter_context(_locked(path))
            present = path.stat().st_size if grows and path.exists() else 0
            _try_room(_beside(path, "partial"), max(room, present))
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise OSError(error.errno, error.strerror, str(path)) from error
            raise InputError(f"cannot be written: {error.strerror}.", file=path) from error
        yield


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = _beside(path, "lock")
    while True:
        with lock.open("a") as handle:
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


def _try_room(trial: Path, size: int) -> None:
    """Taking the room also meets a quota and a limit on file sizes, which free space would hide."""
    with trial.open("wb") as file:
        try:
            if sys.platform == "linux":
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno in _NO_ROOM:  # Any other says only that room cannot be reserved here.
                raise
        finally:
            trial.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be a folder for results: {error.strerror}.", file=path) from error


def replace_atomically(path: Path, contents: memoryview) -> None:
    with writing_atomically(path, "wb") as file:
        file.write(contents)


@contextmanager
def writing_atomically(path: Path, mode: str) -> Iterator[Any]:
    """At every moment, even after a crash, `path` holds all of the old contents or of the new."""
    path = Path(os.path.realpath(path))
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
    path = Path(os.path.realpath(path))
    return path.with_name(f".{path.name}.{suffix}")
