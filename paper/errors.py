"""Figures 1 and 2: the true error of Algorithm 3.2, which takes a second result as reference."""

import numpy as np
from matplotlib.figure import Figure

from paper import cases
from paper.folder import Folder
from wignerci.plots.style import panels

_ERROR = "energy error (hartree)"
_START_NAMES = {"classical": "classical start", "hartree-fock": "Hartree–Fock start"}


def true_errors(folder: Folder, case: cases.Case) -> np.ndarray:
    """After each step, against the converged energy of the same wire."""
    result = folder.result(case)
    system = result.spec.system
    reference = folder.result(cases.wire(system.electrons, system.alpha)).summary
    errors = np.array(result.history.energy) - reference.energy
    if reference.error_estimate > errors.min() / 10:
        raise SystemExit(f"The reference for {case.name} is too rough for the errors shown.")
    return errors


def against_step(folder: Folder) -> Figure:
    figure, axes = panels(3, 3.7, 3.2)
    for panel, (alpha, batch) in zip(axes, cases.START_BATCHES.items(), strict=True):
        for start in cases.STARTS:
            errors = true_errors(folder, cases.from_start(alpha, start))
            panel.semilogy(errors, label=_START_NAMES[start])
        title = rf"$N = 4$, $\alpha = {alpha}$, $\mathfrak{{K}} = {batch}$"
        panel.set(xlabel="step", ylabel=_ERROR, title=title)
    figure.legend(handles=axes[0].lines, loc="outside upper center", ncols=2)
    return figure


def against_batch(folder: Folder) -> Figure:
    figure, axes = panels(2, 5.2, 3.5)
    for panel, electrons in zip(axes, (4, 6), strict=True):
        series = [cases.with_batch(electrons, batch) for batch in cases.BATCHES]
        panel.semilogy(cases.BATCHES, [true_errors(folder, case)[-1] for case in series], "o-C0")
        panel.set_ylabel(_ERROR, color="C0")
        title = rf"$N = {electrons}$, $\alpha = 0.1$, after 200 steps"
        panel.set(xlabel=r"$\mathfrak{K}$", title=title)
        sizes = [folder.result(case).summary.determinants / 1000 for case in series]
        twin = panel.twinx()
        twin.plot(cases.BATCHES, sizes, "s--C1")
        twin.set_ylabel("$|J|$ (thousands of determinants)", color="C1")
        twin.set_ylim(bottom=0)
    return figure
