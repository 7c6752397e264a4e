"""How a run approached its answer."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wignerci.plots.style import labels, make_room, panels
from wignerci.plots.view import View

# With more steps than this, markers would merge into a thick line.
_MOST_MARKERS = 40
# A trace is shown within so many of its last error, or its band would be too thin to see.
_ERRORS_SHOWN = 8


def convergence(views: Sequence[View]) -> Figure:
    """A sampled energy has its error as a band, and no basis that grows."""
    is_sampled = [view.result.summary.is_sampled for view in views]
    figure, axes = panels(2, 4.6, 3.4) if all(is_sampled) else panels(3, 3.7, 3.2)
    energy, error, *sizes = axes
    for view, name, sampled in zip(views, labels(views), is_sampled, strict=True):
        history = view.result.history
        line = ".-" if history.steps <= _MOST_MARKERS else "-"
        (curve,) = energy.plot(history.energy, line, label=name)
        error.semilogy(history.error_estimate, line)
        if tolerance := view.result.summary.tolerance:
            error.axhline(tolerance, color=curve.get_color(), linestyle=":")
        if sampled:
            band = np.add(history.energy, np.outer([-1, 1], history.error_estimate))
            energy.fill_between(
                range(history.steps + 1), *band, color=curve.get_color(), alpha=0.25, lw=0
            )
        for size in sizes:
            size.semilogy(history.determinants, line)
    if all(is_sampled):
        energy.set_ylim(*_range_of_the_ends(views))
    unit = views[0].result.summary.energy_unit
    energy.set_ylabel(f"energy ({unit})")
    energy.ticklabel_format(axis="y", useOffset=False)
    error.set_ylabel(f"error estimate ({unit})")
    error.legend(handles=[Line2D([], [], color="grey", linestyle=":", label="tolerance")])
    has_products = any(view.result.summary.bond_dimension for view in views)
    for size in sizes:
        size.set_ylabel("coefficients" if has_products else "determinants")
    for panel in axes:
        panel.set_xlabel("step")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    legend = figure.legend(handles=energy.lines, loc="outside upper center", ncols=3)
    make_room(figure, [legend])
    return figure


def _range_of_the_ends(views: Sequence[View]) -> tuple[float, float]:
    energies, errors = np.array(
        [(v.result.summary.energy, v.result.summary.error_estimate) for v in views]
    ).T
    return min(energies - _ERRORS_SHOWN * errors), max(energies + _ERRORS_SHOWN * errors)
