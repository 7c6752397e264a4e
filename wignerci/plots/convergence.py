"""How a run approached its answer."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wignerci.plots.style import labels, make_room, panels
from wignerci.plots.view import View

# With more steps than this, markers would merge into a thick line.
_MOST_MARKERS = 40


def convergence(views: Sequence[View]) -> Figure:
    figure, (energy, error, size) = panels(3, 3.7, 3.2)
    for view, name in zip(views, labels(views), strict=True):
        history = view.result.history
        line = ".-" if history.steps <= _MOST_MARKERS else "-"
        (curve,) = energy.plot(history.energy, line, label=name)
        error.semilogy(history.error_estimate, line)
        if tolerance := view.result.summary.tolerance:
            error.axhline(tolerance, color=curve.get_color(), linestyle=":")
        size.semilogy(history.determinants, line)
    unit = views[0].result.summary.energy_unit
    energy.set_ylabel(f"energy ({unit})")
    energy.ticklabel_format(axis="y", useOffset=False)
    error.set_ylabel(f"error estimate ({unit})")
    error.legend(handles=[Line2D([], [], color="grey", linestyle=":", label="tolerance")])
    has_products = any(view.result.summary.bond_dimension for view in views)
    size.set_ylabel("coefficients" if has_products else "determinants")
    for panel in (energy, error, size):
        panel.set_xlabel("step")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    legend = figure.legend(handles=energy.lines, loc="outside upper center", ncols=3)
    make_room(figure, [legend])
    return figure
