"""The folder of results, filled and drawn by the installed commands."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.command import COMMAND, override_flags
from paper.cases import Case
from wignerci.results.hdf5 import read_result
from wignerci.results.record import Result
from wignerci.spec.examples import examples

# GiB. A case that would need more stops the whole with an error.
_MEMORY = 8


@dataclass(frozen=True)
class Folder:
    path: Path

    def file(self, case: Case) -> Path:
        return self.path / f"{case.name}.h5"

    def solve(self, case: Case) -> None:
        """A finished case is not solved again, and a broken one resumes. Its log lies beside it."""
        overrides = override_flags(case.keys | {"solver__max_memory": _MEMORY})
        flags = [f"--set={override}" for override in overrides]
        log = self.file(case).with_suffix(".log")
        with log.open("a") as output:
            line = [*COMMAND, "run", examples()[case.example], "-o", self.file(case), *flags]
            code = subprocess.run(line, stdout=output, stderr=output).returncode
        if code:
            sys.exit(f"{case.name} ended with exit code {code}. See {log}.")

    def result(self, case: Case) -> Result:
        return read_result(self.file(case))

    def plot(self, name: str, cases: list[Case], *flags: str) -> None:
        files = map(self.file, cases)
        subprocess.run([*COMMAND, "plot", *files, *flags, "-o", self.path / name], check=True)
