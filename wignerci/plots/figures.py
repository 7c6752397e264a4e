"""Draw a figure of some kind, and save it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from wignerci.plots import fields, spins, wires
from wignerci.plots.convergence import convergence
from wignerci.plots.current import current
from wignerci.plots.style import STYLE
from wignerci.plots.view import View
from wignerci.runtime.errors import InputError
from wignerci.runtime.output import claim, writing_atomically

KINDS: dict[str, Callable[[Sequence[View]], Figure]] = {
    "density": fields.density,
    "pair-density": fields.pair_density,
    "spin-density": spins.spin_density,
    "spin-correlations": spins.spin_correlations,
    "current": current,
    "structure-factor": wires.structure_factors,
    "entanglement": wires.entanglement,
    "convergence": convergence,
    "classical": fields.classical,
}
# These are measured on the wavefunction, so their results must hold it.
NEED_STATE = ("spin-correlations", "current", "entanglement")
_FORMATS = (".png", ".pdf", ".svg")


def save_plot(views: Sequence[View], kind: str, path: Path) -> None:
    save_figure(lambda: KINDS[kind](views), path)


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"the name of a plot must end in one of {', '.join(_FORMATS)}.", file=path)
    with claim(path), matplotlib.rc_context(STYLE), writing_atomically(path, "wb") as file:
        draw().savefig(file, format=path.suffix.lower()[1:], bbox_inches="tight")
