"""Densities, pair densities and classical configurations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wignerci.arrays import Array
from wignerci.plots.style import CLASSICAL_COLOUR, LENGTH, labels, panels, title
from wignerci.results.record import Result

# Maps show where the density is above this share of its peak, with a margin around it.
_VISIBLE, _MARGIN = 1e-3, 0.1
_MARKER: dict[str, Any] = {
    "color": CLASSICAL_COLOUR,
    "edgecolor": "white",
    "linewidth": 0.6,
    "s": 36,
    "zorder": 4,
}


def density(results: Sequence[Result]) -> Figure:
    """Wires with the same classical limit share a panel. Every dot has its own."""
    groups: dict[object, list[int]] = {}
    for index, result in enumerate(results):
        spec = result.spec
        shared = repr((spec.system.electrons, spec.potential, spec.interaction))
        groups.setdefault(shared if spec.system.dimension == 1 else index, []).append(index)
    only_wires = all(result.spec.system.dimension == 1 for result in results)
    figure, axes = panels(len(groups), *((6.0, 4.0) if only_wires else ()))
    names = labels(results)
    for panel, members in zip(axes, groups.values(), strict=True):
        first = results[members[0]]
        if first.spec.system.dimension == 1:
            _wire_densities(panel, [(results[index], names[index]) for index in members])
        else:
            _map(panel, first, first.observables.density, rf"$\rho$ ({LENGTH}$^{{-2}}$)")
            _potential_contours(panel, first)
            panel.scatter(*first.classical_positions[0].T, **_MARKER)
            panel.set_title(names[members[0]])
    return figure


def pair_density(results: Sequence[Result]) -> Figure:
    figure, axes = panels(len(results))
    for panel, result, name in zip(axes, results, labels(results), strict=True):
        held, values = result.observables.held, result.observables.pair_density
        if held is None:
            _map(panel, result, values, rf"$\rho_2(x, x')$ ({LENGTH}$^{{-2}}$)")
        else:
            _map(
                panel,
                result,
                values,
                rf"$\rho_2(\mathbf{{r}}, \mathbf{{r}}_0)$ ({LENGTH}$^{{-4}}$)",
            )
            panel.scatter(*result.classical_positions[0].T, **_MARKER)
            panel.scatter(
                held[0], held[1], marker="x", color="white", s=60, zorder=5, label=r"$\mathbf{r}_0$"
            )
            panel.legend(loc="upper right", labelcolor="white", handletextpad=0)
        panel.set_title(name)
    return figure


def classical(results: Sequence[Result]) -> Figure:
    figure, axes = panels(len(results))
    for panel, result in zip(axes, results, strict=True):
        observables, positions = result.observables, result.classical_positions
        potential_label = f"$v$ ({result.summary.energy_unit})"
        if len(observables.grid) == 1:
            x, charges = observables.grid[0], positions[0, :, 0]
            panel.plot(x, observables.potential, "k--", linewidth=1, label="potential")
            heights = np.interp(charges, x, observables.potential)
            panel.scatter(charges, heights, label="classical positions", **_MARKER)
            panel.set(xlabel=f"$x$ ({LENGTH})", ylabel=potential_label)
            panel.legend(loc="upper center")
        else:
            _map(panel, result, observables.potential, potential_label, "Blues")
            x, y = positions.reshape(-1, 2).T
            panel.scatter(x, y, s=5, color="black", linewidth=0, label="all minimisers")
            panel.scatter(*positions[0].T, label="one minimiser", **_MARKER)
            panel.legend(loc="upper right", frameon=True, handletextpad=0)
        panel.set_title(
            f"{title(result, quantum=False)}, $F = {result.summary.classical_energy:.5f}$"
        )
    return figure


def _wire_densities(panel: Axes, named: list[tuple[Result, str]]) -> None:
    first = named[0][0]
    x, observables = first.observables.grid[0], first.observables
    for result, name in named:
        panel.plot(result.observables.grid[0], result.observables.density, label=name)
    if len(named) == 1 and 0 < first.summary.spin < first.spec.system.electrons / 2:
        panel.plot(x, observables.up, linewidth=0.8, label="spin up")
        panel.plot(x, observables.down, linewidth=0.8, label="spin down")
    charges = first.classical_positions[0, :, 0]
    panel.scatter(charges, 0 * charges, clip_on=False, label="classical positions", **_MARKER)
    peak = max(result.observables.density.max() for result, _ in named)
    panel.set(xlabel=f"$x$ ({LENGTH})", ylabel=rf"$\rho$ ({LENGTH}$^{{-1}}$)")
    panel.set(xlim=(x[0], x[-1]), ylim=(0, 1.08 * peak))

    twin = panel.twinx()
    (line,) = twin.plot(x, observables.potential, "k--", linewidth=1, label="potential")
    twin.set_ylabel(f"$v$ ({first.summary.energy_unit})")
    twin.margins(0)
    handles = [*panel.get_legend_handles_labels()[0], line]
    panel.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _map(panel: Axes, result: Result, values: Array, label: str, colours: str = "viridis") -> None:
    """A field on the result's grid, or for a wire on its square, cropped to the density."""
    grid = (result.observables.grid * 2)[:2]
    x, y = (_visible(result) * 2)[:2]
    shown = values[x, y]
    extent = (*grid[0][x][[0, -1]], *grid[1][y][[0, -1]])
    image = panel.imshow(
        shown.T, origin="lower", extent=extent, cmap=colours, vmin=min(shown.min(), 0)
    )
    second = "y" if len(result.observables.grid) == 2 else "x'"
    panel.set(xlabel=f"$x$ ({LENGTH})", ylabel=f"${second}$ ({LENGTH})")
    panel.figure.colorbar(image, cax=panel.inset_axes((1.04, 0, 0.05, 1)), label=label)


def _visible(result: Result) -> list[slice]:
    values = result.observables.density
    spans = []
    for indices, size in zip(
        np.nonzero(values >= _VISIBLE * values.max()), values.shape, strict=True
    ):
        margin = int(_MARGIN * np.ptp(indices)) + 1
        spans.append(slice(max(indices.min() - margin, 0), min(indices.max() + margin + 1, size)))
    return spans


def _potential_contours(panel: Axes, result: Result) -> None:
    (x, y), (along_x, along_y) = result.observables.grid, _visible(result)
    potential = result.observables.potential[along_x, along_y]
    if np.ptp(potential) > 0:
        style: dict[str, Any] = {
            "colors": "white",
            "linewidths": 0.5,
            "linestyles": "dashed",
            "alpha": 0.7,
        }
        lines = panel.contour(x[along_x], y[along_y], potential.T, levels=4, **style)
        panel.clabel(lines, fontsize=7, fmt="$v$ = %g")
