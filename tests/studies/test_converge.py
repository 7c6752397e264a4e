import numpy as np
import pytest

from tests.support import command, dot, json_of, mostly_slow, wire, write_spec
from wignerci.runs.continuum.estimate import estimate
from wignerci.runs.observer import Observer
from wignerci.runtime.machine import GIB
from wignerci.runtime.resources import Resources
from wignerci.studies.converge import converge

SIZES = 16 * np.sqrt(2) ** np.arange(6)
# The first zero of the derivative of Airy's function, over ∛2: the energy in v = |x|.
LINEAR_WELL = 1.0187929716 / 2 ** (1 / 3)


@pytest.mark.parametrize(
    ("order", "error"),
    [
        (1, lambda h: h**2),
        (1, lambda h: h**2 * np.log(1 / h)),
        (1, lambda h: h**2 - 20 * h**4),
        (1, lambda h: h),
        (3, lambda h: 1e6 * h**6),
        (3, lambda h: 1e6 * h**6 + h**2),
    ],
)
def test_the_error_bar_covers_the_usual_kinds_of_convergence(order, error):
    for count in range(3, 7):
        found = estimate(SIZES[:count], error(1 / SIZES[:count]), np.zeros(count), order)
        assert abs(found.energy) <= found.error + 1e-12
    assert found.error < 2 * error(1 / SIZES[-2])


def test_the_error_bar_covers_the_solvers_errors():
    random = np.random.default_rng(0)
    for _ in range(100):
        energies = SIZES**-2.0 + 1e-5 * random.random(6)
        found = estimate(SIZES, energies, np.full(6, 1e-5), 1)
        assert abs(found.energy) <= found.error


def written(make, electrons, nodes, text, **keys):
    keys = {"system__alpha": 1.0, "solver__tolerance": 1e-5} | keys
    return make(electrons, nodes, potential__omega=None, potential__formula=text, **keys)


@pytest.mark.parametrize(
    ("spec", "exact"),
    mostly_slow(
        [
            (written(wire, 1, 30, "abs(x - 0.37)", mesh__half_width=8.0), LINEAR_WELL),
            (written(dot, 1, 20, "r^2/2", solver__tolerance=1e-4), 1.0),
            (
                written(
                    wire,
                    2,
                    40,
                    "-2/sqrt(x^2 + 1)",
                    interaction__softening=1.0,
                    mesh__half_width=10.0,
                ),
                -2.2382578241,
            ),
        ],
        0,
        1,
    ),
)
def test_the_continuum_energy_lies_within_the_error_bar(tmp_path, spec, exact):
    with Resources(2, 4 * GIB) as resources:
        found = converge(spec, tmp_path, resources, Observer(), lambda _: None)
    assert found.stop_reason == "converged"
    assert abs(found.levels[0].energy - exact) <= found.error <= spec.solver.tolerance


@pytest.mark.slow
def test_the_command_says_when_it_falls_short_and_resumes(tmp_path):
    spec = write_spec(written(wire, 1, 700, "abs(x)", mesh__half_width=8.0), tmp_path / "a.toml")
    arguments = ("converge", spec, "--json", "-o", tmp_path / "meshes", "--set")
    short = json_of(command(*arguments, "solver.tolerance=1e-12"), code=3)
    assert not short["converged"]
    assert short["warnings"][0].startswith("Not converged")
    assert len(list((tmp_path / "meshes").glob("*.h5"))) == len(short["meshes"])
    again = command(*arguments, "solver.tolerance=1e-4")
    assert "resuming" in again.stderr
    assert json_of(again)["energy"] == pytest.approx(LINEAR_WELL, abs=1e-6)
