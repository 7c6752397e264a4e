"""The summary of a state, and what the user must be told beside the numbers."""

import math
from collections.abc import Iterator

from wignerci.errors import StopReason
from wignerci.manybody.solver import Standing
from wignerci.observables.values import Observables
from wignerci.results.record import History, StateSummary, Summary
from wignerci.spec.description import format_spin
from wignerci.spec.models import Spec

# A measured spin this near to a possible value is reported as that value.
_PURE_SPIN = 0.01

_WHY_UNFINISHED = {
    StopReason.RUNNING: "the run was still going when this was saved.",
    StopReason.MAX_STEPS: "the run did its max_steps. Raise that and run again to go on.",
    StopReason.MAX_TIME: "max_time ran out. Run again to go on; a step must fit within max_time.",
    StopReason.MAX_MEMORY: "the set can grow no further. Raise max_memory and run again to go on.",
    StopReason.STALLED: "further steps gain almost nothing.",
    StopReason.INTERRUPTED: "the run was interrupted. Run again to go on.",
    StopReason.TERMINATED: "the run was terminated. Run again to go on.",
}


def summarise(
    spec: Spec,
    standing: Standing,
    observables: Observables,
    history: History,
    reason: StopReason,
    classical_energy: float,
    peak_memory_gib: float,
) -> Summary:
    lowest = standing.levels[0]
    measured = (math.sqrt(1 + 4 * max(observables.spin_squared, 0)) - 1) / 2
    half = spec.system.electrons % 2 / 2
    nearest = round(measured - half) + half
    spin = nearest if abs(measured - nearest) < _PURE_SPIN else measured
    rivals = sorted(
        {
            level.spin
            for level in standing.levels[1:]
            if level.spin != spin
            and level.energy - lowest.energy <= max(standing.error, level.error)
        }
    )
    resolved = spin == nearest and not rivals
    warnings = [*_about_convergence(spec, standing, reason), *_about_spin(spec, spin, rivals)]
    if lowest.degeneracy > 1:
        warnings.append(
            "The lowest level found is doubly degenerate. The densities are those of the real "
            "member that changes sign under x → −x."
        )
    return Summary(
        energy=lowest.energy,
        energy_unit="hartree",
        error_estimate=standing.error,
        converged=reason is StopReason.CONVERGED,
        stop_reason=reason,
        spin=spin,
        spin_resolved=resolved,
        spin_squared=observables.spin_squared,
        degeneracy=lowest.degeneracy,
        determinants=standing.determinants,
        steps=history.steps,
        rs=observables.rs,
        kinetic_energy=observables.kinetic_energy,
        external_energy=observables.external_energy,
        interaction_energy=lowest.energy - observables.kinetic_energy - observables.external_energy,
        classical_energy=classical_energy,
        method=spec.solver.method,
        seconds=history.seconds[-1],
        peak_memory_gib=peak_memory_gib,
        states=(StateSummary(lowest.energy, spin),),
        warnings=tuple(warnings),
    )


def _about_convergence(spec: Spec, standing: Standing, reason: StopReason) -> Iterator[str]:
    if reason is not StopReason.CONVERGED:
        yield (
            f"Not converged: {_WHY_UNFINISHED[reason]} The energy is an upper bound, probably "
            f"up to {standing.error:.2g} above the exact one on this mesh; the tolerance is "
            f"{spec.solver.tolerance:g}."
        )


def _about_spin(spec: Spec, spin: float, rivals: list[float]) -> Iterator[str]:
    system = spec.system
    if rivals:
        others = ", ".join(map(format_spin, rivals))
        yield (
            f"The spin is not resolved: S = {others} lies within the error estimate of "
            f"S = {format_spin(spin)}."
        )
    elif (spin - system.electrons / 2) % 1:
        yield "The spin is not resolved: the state is a mixture of total spins."
    elif system.spin is not None and spin != system.spin:
        yield (
            f"With relax = false, spin = {system.spin:g} fixes only Sz. The state that resulted "
            f"has S = {format_spin(spin)}."
        )
    elif system.spin is None and system.dimension == 1 and spin > 0.5:
        yield (
            f"S = {format_spin(spin)} is lowest on this mesh, but that order is an effect of the "
            "mesh: in the 1D continuum the lowest spin is always lowest (Lieb–Mattis)."
        )
