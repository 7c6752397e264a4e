"""What only a wire has: the structure factor, and the entanglement along it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wignerci.observables.structure_factor import fermi_wavenumber, structure_factor
from wignerci.plots.style import labels, make_room, panels
from wignerci.plots.view import View

# In units of k_F. The forward peak, of height N, is cut off below the first of these.
_FORWARD, _FURTHEST = 1.5, 9.0


def structure_factors(views: Sequence[View]) -> Figure:
    figure, (panel,) = panels(1, 6.0, 3.6)
    scaled, top = np.linspace(0, _FURTHEST, 900), 1.2
    for view, name in zip(views, labels(views), strict=True):
        fermi = fermi_wavenumber(view.observables)
        whole, connected = (
            structure_factor(view.observables, fermi * scaled, c) for c in (False, True)
        )
        label = rf"{name}, $k_F = {fermi:.3g}$ {view.length}$^{{-1}}$"
        (curve,) = panel.plot(scaled, whole, label=label)
        panel.plot(scaled, connected, ":", color=curve.get_color())
        top = max(top, whole[scaled > _FORWARD].max())
    panel.set(xlabel="$k / k_F$", ylabel="$S(k)$", xlim=(0, _FURTHEST), ylim=(0, 1.15 * top))
    dotted = Line2D([], [], color="grey", linestyle=":", label="fluctuations alone")
    panel.legend(handles=[dotted])
    make_room(figure, [figure.legend(handles=panel.lines[::2], loc="outside upper center")])
    return figure


def entanglement(views: Sequence[View]) -> Figure:
    figure, (panel,) = panels(1, 6.0, 3.6)
    for view, name in zip(views, labels(views), strict=True):
        panel.plot(*view.entanglement(), label=name)
    panel.set(
        xlabel=f"cut at $x$ ({views[0].length})", ylabel="entanglement entropy", ylim=(0, None)
    )
    make_room(figure, [figure.legend(loc="outside upper center")])
    return figure
