"""Solve every case, then draw the figures and print the tables.

Usage: python -m paper FOLDER
"""

import sys
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib

from paper import cases, errors, tables
from paper.folder import Folder
from wignerci.plots.style import STYLE


def main(path: Path) -> None:
    path.mkdir(parents=True, exist_ok=True)
    folder, every = Folder(path), [case for group in cases.CASES.values() for case in group]
    for number, case in enumerate(every, 1):
        print(f"[{number}/{len(every)}] {case.label}", flush=True)
        folder.solve(case)
    with matplotlib.rc_context(STYLE):
        for number, draw in enumerate((errors.against_step, errors.against_batch), 1):
            draw(folder).savefig(path / f"figure-{number}.png", bbox_inches="tight")
            print(path / f"figure-{number}.png", flush=True)
    folder.plot("figure-3.png", cases.WIRES[4] + cases.WIRES[6])
    folder.plot("figure-4.png", cases.WIRES[4], "--kind=pair-density")
    folder.plot("figure-5.png", cases.CROSSOVER)
    folder.plot("figure-5-averaged.png", cases.CROSSOVER[:3], "--average")
    folder.plot("figure-6-classical.png", cases.SHELLS, "--kind=classical")
    folder.plot("figure-6.png", cases.SHELLS)
    folder.plot("figure-6-continuum.png", cases.CONTINUUM[4:])
    with (path / "tables.md").open("w", encoding="utf-8") as file, redirect_stdout(file):
        tables.print_cases(folder)
        tables.print_dots(folder)
        tables.print_authors(folder)
    print(path / "tables.md")


if len(sys.argv) != 2:
    sys.exit(__doc__)
try:
    main(Path(sys.argv[1]))
except KeyboardInterrupt:
    print("Interrupted. The same command goes on from here.", file=sys.stderr)
    sys.exit(130)
