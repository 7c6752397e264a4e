"""The look that all figures share, and their labels."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wignerci.plots.view import View
from wignerci.spec.description import format_spin

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.usetex": False,
}
CLASSICAL_COLOUR = "#d62728"
LENGTH = "bohr"
_MOST_COLUMNS = 3


def panels(count: int, width: float = 4.4, height: float = 3.7) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, height * rows))
    figure.set_layout_engine("constrained", wspace=0.08, hspace=0.05)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def title(view: View, quantum: bool = True) -> str:
    """Names the problem, and says so if a quantum result has not converged."""
    system, summary = view.result.spec.system, view.result.summary
    if not quantum:
        return f"$N = {system.electrons}$"
    text = rf"$N = {system.electrons}$, $\alpha = {system.alpha:g}$, $S = {format_spin(view.spin)}$"
    text = f"{text}, {view.note}" if view.note else text
    return text if summary.converged else f"{text} (not converged)"


def labels(views: Sequence[View]) -> list[str]:
    """Titles, extended by the keys that tell results with the same title apart."""
    titles = [title(view) for view in views]
    if len(set(titles)) == len(titles):
        return titles
    keys = {
        key: None for other in views for key in views[0].result.spec.differences(other.result.spec)
    }
    names = [key.split(".") for key in keys if key not in ("system.electrons", "system.alpha")]
    return [
        ", ".join(
            [
                text,
                *(f"{key} = {view.result.spec.model_dump()[table][key]}" for table, key in names),
            ]
        )
        for text, view in zip(titles, views, strict=True)
    ]
