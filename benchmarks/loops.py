"""The default loop against Algorithm 3.2 as printed, given the same time."""

import numpy as np

from benchmarks.accuracy import EXACT
from benchmarks.cases import spec_of, whole_run
from benchmarks.command import print_header, print_row
from benchmarks.timing import duration
from wignerci.runtime.resources import Resources

# The batch that the paper uses for each.
_BATCHES = {"wire-4": 200, "wire-4-crossover": 1000, "wire-4-liquid": 5000}


def report(resources: Resources) -> None:
    print_header("problem", "time", "error of the default loop", "as printed", "its steps", "𝔎")
    whole_run(spec_of("wire-4-printed", solver__max_steps=1), resources)
    for name, batch in _BATCHES.items():
        default = whole_run(spec_of(name), resources).summary
        spec = spec_of(name, solver__relax="false", solver__batch=batch, solver__max_steps=10**6)
        with Resources(resources.threads, resources.memory, 1.5 * default.seconds) as limited:
            history = whole_run(spec, limited).history
        step = min(int(np.searchsorted(history.seconds, default.seconds)), history.steps)
        errors = (
            f"{energy - EXACT[name]:.0e}" for energy in (default.energy, history.energy[step])
        )
        print_row(f"`{name}`", duration(default.seconds), *errors, step, batch)
