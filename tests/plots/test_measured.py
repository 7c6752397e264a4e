"""Figures of spin densities, spin correlations and currents."""

import numpy as np
import pytest
from typer.testing import CliRunner

import wignerci
from tests.support import dot, run, write_spec
from wignerci.cli.app import app
from wignerci.plots.figures import KINDS
from wignerci.plots.view import view_of
from wignerci.results.hdf5 import read_result

SPEC = dot(
    2, [3, 4], system__alpha=1.0, system__spin=1.0, solver__method="fci", solver__max_steps=0
)


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """Two unconverged results, without and with a field."""
    folder = tmp_path_factory.mktemp("measured")
    for field in (0.0, 1.0):
        run(SPEC.changed("field", magnetic=field), folder / f"{field}.h5", threads=1)
    return sorted(folder.glob("*.h5"))


def draw(kind, *paths):
    return KINDS[kind]([view_of(read_result(path, with_state=True)) for path in paths]).axes


def plot(*arguments):
    return CliRunner().invoke(app, ["plot", *map(str, arguments)])


def test_arrows_show_the_current_where_they_stand(paths):
    empty, panel = draw("current", *paths)
    result, arrows = wignerci.load(paths[1]), panel.collections[0]
    places = map(np.searchsorted, result.grid, (arrows.X, arrows.Y))
    np.testing.assert_allclose([arrows.U, arrows.V], result.states[0].current[*places].T)
    assert (len(empty.images), "not converged" in panel.get_title()) == (0, True)


def test_a_dots_correlations_come_with_a_key_to_its_regions(paths):
    (key, panel), result = draw("spin-correlations", paths[0]), wignerci.load(paths[0])
    np.testing.assert_allclose(panel.images[0].get_array(), result.spin_correlations)
    numbered = {text.get_text(): text.get_position() for text in key.texts}
    assert numbered == {str(k): tuple(r) for k, r in enumerate(result.classical_positions[0])}
    assert "not converged" in panel.get_title()


def test_the_colours_of_a_spin_density_are_centred_on_zero(paths):
    (panel,) = draw("spin-density", paths[0])
    peak = wignerci.load(paths[0]).states[0].spin_density.max()
    assert panel.images[0].get_clim() == (-peak, peak)
    assert "not converged" in panel.get_title()


def test_a_current_without_any_field_is_refused(paths, tmp_path):
    ran = plot(paths[0], "--kind", "current", "-o", tmp_path / "a.png")
    assert (ran.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "0.0.h5: current: there is none without a field" in ran.stderr


@pytest.mark.slow
def test_the_folder_of_a_sweep_is_drawn(tmp_path):
    spec = write_spec(SPEC, tmp_path / "a.toml")
    spec.write_text(spec.read_text() + '[sweep]\n"field.magnetic" = [0, 1]\n')
    CliRunner().invoke(app, ["sweep", str(spec), "-o", str(tmp_path / "scan"), "--workers", "1"])
    for kind in ("spin-density", "spin-correlations", "current"):
        assert (
            plot(tmp_path / "scan", "--kind", kind, "-o", tmp_path / f"{kind}.svg").exit_code == 0
        )
        assert (tmp_path / f"{kind}.svg").read_text().count("(not converged)") == 2
