from types import SimpleNamespace

import pytest

from tests.support import wire
from wignerci.manybody.spectrum import Spectrum
from wignerci.runs.checkpoints import Checkpoints
from wignerci.runs.observer import Observer
from wignerci.runs.planning.plan import make_plan
from wignerci.runs.refinement import Refinement
from wignerci.runtime.errors import StopReason
from wignerci.runtime.resources import Resources


@pytest.mark.parametrize(
    ("steps", "growth", "cost"), [(1000, 1.001, 3.0), (14, 2.0, 0.03), (14, 2.0, 0.3)]
)
def test_checkpoints_take_under_five_percent_of_a_simulated_run(tmp_path, steps, growth, cost):
    """A step takes as many seconds as the set is large, and a checkpoint `cost` times that."""
    with Resources(1, 2**32) as resources:
        real = Refinement(make_plan(wire(), resources), resources, Observer()).start()
    observables = real.observe()
    now, size, costs = 0.0, 1.0, []

    def observe():
        nonlocal now
        now += cost * size
        costs.append(cost * size)
        return observables

    checkpoints = Checkpoints(tmp_path / "a.h5", lambda: now, None)
    for _ in range(steps):
        spectrum = Spectrum(real.spectrum.levels, 1.0, round(1000 * size))
        state = SimpleNamespace(**vars(real) | {"spectrum": spectrum}, arrays=dict, observe=observe)
        checkpoints.record(state)
        if checkpoints.due(every_step=False):
            checkpoints.save(state, StopReason.RUNNING)
        size *= growth
        now += size
    assert len(costs) > 3
    assert sum(costs[1:]) < 0.05 * now
