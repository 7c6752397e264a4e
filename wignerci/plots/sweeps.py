"""Energies against the keys of a sweep."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from wignerci.plots.scan import ELECTRONS, Entry, Mark, Scan, additions
from wignerci.plots.style import as_text, panels
from wignerci.results.record import StateSummary, Summary
from wignerci.runtime.errors import InputError
from wignerci.spec.description import format_spin
from wignerci.spec.values import unit_of

_MARKERS = "o^sDvP*"
_UNRESOLVED: dict[str, Any] = {"marker": "$?$", "markersize": 9}
_MOST_LABELS, _MOST_TICKS = 12, 8
# Values that span more than this factor, and are not evenly spaced, get a logarithmic axis.
_WIDE = 8


def energy(scan: Scan) -> Figure:
    def levels(entries: list[Entry], key: str) -> list[list[Mark]]:
        return _levels(entries, key, _energy_mark, first=0)

    return _against_key(scan, scan.keys[0], levels, "energy")


def gap(scan: Scan) -> Figure:
    """A singlet and a triplet alone keep their sign, and are marked by the lower one's spin."""
    _require(scan, "gap", "needs solver.states of 2 or more")

    def gaps(entries: list[Entry], key: str) -> list[list[Mark]]:
        return _levels(entries, key, _gap_mark, first=1)

    def splittings(entries: list[Entry], key: str) -> list[list[Mark]]:
        (line,) = gaps(entries, key)
        lowest = (entry.summary.spin for entry in entries)
        return [
            [
                m._replace(height=m.height * (1 - 2 * s), spin=s)
                for m, s in zip(line, lowest, strict=True)
            ]
        ]

    if any(s.singlet_triplet_splitting is None or len(s.states) > 2 for _, s, _ in scan.entries):
        return _against_key(scan, scan.keys[0], gaps, "gap above the ground state")
    figure = _against_key(scan, scan.keys[0], splittings, "triplet minus singlet")
    figure.axes[0].axhline(0, color="grey", linewidth=0.6, zorder=0)
    return figure


def addition(scan: Scan) -> Figure:
    _require(scan, "addition", f"needs three successive values of {ELECTRONS}, or 1 and 2")
    label = "$E(N+1) - 2E(N) + E(N-1)$"
    return _against_key(scan, ELECTRONS, lambda entries, _: [additions(entries)], label)


def colour_map(scan: Scan) -> Figure:
    """The energy, or with several states the first gap, beside the spin of the ground state."""
    _require(scan, "map", "needs two swept keys")
    x, y = map(scan.values, scan.keys)
    has_gaps = "gap" in scan.suitable_kinds()
    maps = np.full((4, len(y), len(x)), np.nan)
    for values, summary, _ in scan.entries:
        gaps = [s.excitation_energy if s.is_resolved else np.nan for s in summary.states[1:]]
        value = [*gaps, np.nan][0] if has_gaps else summary.energy
        place = (y.index(values[scan.keys[1]]), x.index(values[scan.keys[0]]))
        maps[:, *place] = value, summary.spin, summary.converged, np.isfinite(value) or not gaps
    figure, axes = panels(2, 5.0, 3.9)
    names = (f"{'first gap' if has_gaps else 'energy'} ({scan.unit})", "total spin")
    for panel, image, name, colours in zip(
        axes, maps, names, ("viridis", "coolwarm"), strict=False
    ):
        bar = figure.colorbar(
            panel.imshow(image, colours, origin="lower", aspect="auto"), label=name
        )
        for axis, key, ticks in zip((panel.xaxis, panel.yaxis), scan.keys, (x, y), strict=True):
            shown = range(0, len(ticks), -(-len(ticks) // _MOST_TICKS))
            axis.set_ticks(shown, [_short(ticks[k]) for k in shown])
            axis.set_label_text(_axis_label(scan, key))
        if len((unconverged := np.nonzero(maps[2] == 0))[0]):
            panel.plot(*unconverged[::-1], "kx", label="not converged")
    if len((unresolved := np.nonzero(maps[3] == 0))[0]):
        axes[0].plot(*unresolved[::-1], "k", linestyle="", label="unresolved", **_UNRESOLVED)
    axes[0].set_title(scan.caveat)
    spins = sorted({round(2 * entry.summary.spin) / 2 for entry in scan.entries})
    bar.set_ticks(spins, labels=list(map(format_spin, spins)))
    if axes[0].lines:
        figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=2)
    return figure


KINDS: dict[str, Callable[[Scan], Figure]] = {
    "energy": energy,
    "gap": gap,
    "addition": addition,
    "map": colour_map,
}


def _require(scan: Scan, kind: str, need: str) -> None:
    if kind not in scan.suitable_kinds():
        raise InputError(f"--kind {kind} {need}.")


def _levels(
    entries: list[Entry], key: str, mark: Callable[[Any, Summary, StateSummary], Mark], first: int
) -> list[list[Mark]]:
    """A line for each state from number `first` on."""
    lines: dict[int, list[Mark]] = {}
    for values, summary, _ in entries:
        for k, state in enumerate(summary.states[first:]):
            lines.setdefault(k, []).append(mark(values[key], summary, state))
    return list(lines.values())


def _energy_mark(place: Any, summary: Summary, state: StateSummary) -> Mark:
    return Mark(place, state.energy, summary.error_estimate, state.spin, summary.converged)


def _gap_mark(place: Any, summary: Summary, state: StateSummary) -> Mark:
    gap, error = state.excitation_energy, state.excitation_error
    if state.is_resolved:
        return Mark(place, gap, error, state.spin, summary.converged)
    return Mark(place, 0.0, gap + error, state.spin, summary.converged, resolved=False)


def _against_key(
    scan: Scan, key: str, lines_of: Callable[[list[Entry], str], list[list[Mark]]], name: str
) -> Figure:
    """A colour for each setting of the other keys, and a marker for each spin."""
    figure, (panel,) = panels(1, 6.6, 4.2)
    handles, marks = [], []
    for number, (label, entries) in enumerate(scan.curves(key).items()):
        colour = f"C{number % 10}"
        for line in filter(None, lines_of(entries, key)):
            _draw(panel, line, colour)
            marks += line
        handles += [Line2D([], [], color=colour, label=label)] * bool(label)
    handles = handles if len(handles) <= _MOST_LABELS else []
    style: dict[str, Any] = {"color": "black", "linestyle": ""}
    for spin in sorted({round(2 * mark.spin) / 2 for mark in marks if mark.resolved}):
        handles.append(
            Line2D([], [], marker=_marker(spin), label=f"$S = {format_spin(spin)}$", **style)
        )
    if not all(mark.converged for mark in marks):
        handles.append(Line2D([], [], marker="o", fillstyle="none", label="not converged", **style))
    if not all(mark.resolved for mark in marks):
        handles.append(Line2D([], [], label="unresolved", **style | _UNRESOLVED))
    figure.legend(handles=handles, loc="outside right upper")
    panel.set(xlabel=_axis_label(scan, key), ylabel=f"{name} ({scan.unit})", title=scan.caveat)
    panel.ticklabel_format(axis="y", useOffset=False)
    _scale_axis(panel, scan.values(key))
    return figure


def _draw(panel: Axes, line: list[Mark], colour: str) -> None:
    """The curve breaks at an unresolved gap, so that it suggests no value there."""
    places, heights, errors = zip(*(mark[:3] for mark in line), strict=True)
    panel.errorbar(places, heights, errors, color=colour, linewidth=1, linestyle="")
    known = [mark.height if mark.resolved else np.nan for mark in line]
    panel.plot(places, known, color=colour, linewidth=1)
    for place, height, _, spin, converged, resolved in line:
        look = {"marker": _marker(spin), "markerfacecolor": colour if converged else "white"}
        panel.plot([place], [height], color=colour, **(look if resolved else _UNRESOLVED))


def _marker(spin: float) -> str:
    return _MARKERS[round(2 * spin) % len(_MARKERS)]


def _scale_axis(panel: Axes, values: list[Any]) -> None:
    if all(isinstance(value, int) for value in values):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif _spread_in_ratios(values):
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(NullFormatter())
        if len(values) <= _MOST_TICKS:
            panel.set_xticks(values, list(map(_short, values)))


def _spread_in_ratios(values: list[Any]) -> bool:
    if len(values) < 3 or isinstance(values[0], str) or not 0 < _WIDE * values[0] <= values[-1]:
        return False
    return bool(np.diff(values)[-1] > 2 * np.diff(values)[0])


def _short(value: Any) -> str:
    return value[:16] if isinstance(value, str) else f"{value:.3g}"


def _axis_label(scan: Scan, key: str) -> str:
    unit = unit_of(key) if scan.physical else ""
    return as_text(key) + f" ({unit})" * bool(unit)
