"""Writes the files of a new format version: `python -m tests.released.write`.

Each run stops early, so that resuming has work to do. A coarse display grid keeps the files small.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from tests.support import dot, read_spec, run, wire, write_spec
from wignerci.observables import grid
from wignerci.results.hdf5 import FORMAT_VERSION

WELLS = {"potential__omega": None, "potential__formula": "min((x - 3)^2, 2*(x + 3)^2 + 0.3)"}
DEVICE = {
    "material__name": "GaAs",
    "system__alpha": None,
    "mesh__half_width": [50, 40],
    "potential__omega": None,
    "potential__file": "well.npz",
    "potential__length_unit": "nm",
    "potential__value_unit": "meV",
    "field__magnetic": 1.5,
}
SPECS = {
    "selected": wire(3, 14, solver__states=2),
    "selected-wells": wire(2, 24, system__alpha=1.0, solver__states=2, **WELLS),
    "printed": wire(2, 12, system__spin=1, solver__relax=False, solver__tolerance=1e-6),
    "fci": dot(4, [3, 2], solver__method="fci", solver__states=2),
    "fci-device": dot(2, [5, 4], solver__method="fci", solver__states=2, **DEVICE),
    "contracted": wire(5, 12, system__spin=0.5, solver__method="contracted"),
    "hartree-fock": dot(3, 5, solver__method="hartree-fock", solver__unrestricted=True),
}


def main():
    folder = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
    folder.mkdir()
    expected = {}
    with TemporaryDirectory() as scratch, patch.dict(grid._GRID_POINTS, {1: 24, 2: 12}):
        x, y = np.linspace(-50, 50, 7), np.linspace(-40, 40, 5)
        np.savez(Path(scratch, "well.npz"), x=x, y=y, values=(x[:, None] ** 2 + 2 * y**2) / 250)
        for name, bare in SPECS.items():
            spec = read_spec(write_spec(bare, Path(scratch, "spec.toml")))
            whole = run(spec, Path(scratch, f"{name}.h5")).summary
            early = spec.changed("solver", max_steps=min(1, whole.steps - 1))
            summary = run(early, folder / f"{name}.h5").summary.as_dict()
            expected[name] = {"summary": summary, "final": [s.energy for s in whole.states]}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
