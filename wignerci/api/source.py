"""Where a result's wavefunction comes from, when something is to be measured on it."""

from dataclasses import dataclass
from pathlib import Path

from wignerci.results.hdf5 import read_result
from wignerci.results.record import Result
from wignerci.runs.measurements import Measurements
from wignerci.runtime.errors import InputError

# A file up to this size is read whole, so that its result no longer depends on it. A larger one is
# mostly wavefunction, which a script that loads many results for their energies has no room for.
_READ_WHOLE = 2**26


@dataclass(frozen=True)
class Source:
    """`path` is the file that has the state, if `saved` was read without it."""

    saved: Result
    threads: int | None = None
    path: Path | None = None

    @staticmethod
    def read(path: Path) -> "Source":
        try:
            whole = path.stat().st_size <= _READ_WHOLE
        except OSError:  # Reading it says what is wrong.
            whole = False
        return Source(read_result(path, whole), path=None if whole else path.absolute())

    def with_state(self) -> Result:
        if self.path is None:
            return self.saved
        cure = "A file this large keeps its wavefunction until that is needed."
        try:
            now = read_result(self.path, with_state=True)
        except InputError as error:
            raise InputError(f"{error.reason} {cure}", file=self.path) from error
        then = self.saved
        if now.spec.differences(then.spec) or now.summary.states != then.summary.states:
            raise InputError(f"has changed. {cure} Load it again.", file=self.path)
        return now

    def measurements(self) -> Measurements:
        return Measurements(self.with_state(), self.threads)
