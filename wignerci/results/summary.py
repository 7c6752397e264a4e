"""The summary of a state, and what the user must be told beside the numbers."""

import math
from collections.abc import Iterator, Sequence

from wignerci.manybody.spectrum import Spectrum
from wignerci.observables.values import Observables
from wignerci.results.record import History, StateSummary, Summary
from wignerci.runtime.errors import StopReason
from wignerci.spec.description import format_spin
from wignerci.spec.models import Spec

_WHY_UNFINISHED = {
    StopReason.RUNNING: "the run was still going when this was saved.",
    StopReason.MAX_STEPS: "the run did its max_steps. Raise that and run again to go on.",
    StopReason.ORBITALS: "the number of orbitals is fixed. Raise it, or leave it out.",
    StopReason.MAX_TIME: "max_time ran out. Run again to go on; a step must fit within max_time.",
    StopReason.MAX_MEMORY: "the basis can grow no further. Raise max_memory and run again.",
    StopReason.STALLED: "further steps gain almost nothing.",
    StopReason.INTERRUPTED: "the run was interrupted. Run again to go on.",
    StopReason.TERMINATED: "the run was terminated. Run again to go on.",
}


def summarise(
    spec: Spec,
    spectrum: Spectrum,
    observed: Sequence[Observables],
    history: History,
    reason: StopReason,
    classical_energy: float,
    peak_memory_gib: float,
) -> Summary:
    """`observed` has an entry for each partner of each wanted level."""
    levels = [
        level for level in spectrum.lowest(spec.solver.states) for _ in range(level.degeneracy)
    ]
    states = tuple(
        StateSummary(
            level.energy, _spin(seen), level.error, level.degeneracy, seen.angular_momentum
        )
        for level, seen in zip(levels, observed, strict=True)
    )[: spec.solver.states]
    lowest, ground, spin = levels[0], observed[0], states[0].spin
    near = (
        x for x in spectrum.levels[1:] if x.energy - lowest.energy <= max(spectrum.error, x.error)
    )
    rivals = {level.spin for level in near} - {lowest.spin}
    warnings = [
        *_about_convergence(spec, spectrum, reason),
        *_about_spin(spec, spin, ground.mixed_spin, sorted(rivals)),
        *_about_degeneracy(lowest.degeneracy),
    ]
    one_body = ground.kinetic_energy + ground.external_energy + ground.zeeman_energy
    return Summary(
        energy=lowest.energy,
        energy_unit=spec.energy_unit,
        length_unit=spec.length_unit,
        error_estimate=spectrum.error,
        extrapolated_energy=None if math.isnan(spectrum.extrapolated) else spectrum.extrapolated,
        converged=reason is StopReason.CONVERGED,
        stop_reason=reason,
        spin=spin,
        spin_resolved=not (ground.mixed_spin or rivals),
        spin_squared=ground.spin_squared,
        degeneracy=lowest.degeneracy,
        angular_momentum=ground.angular_momentum,
        singlet_triplet_splitting=_splitting(spec, states),
        determinants=spectrum.determinants,
        orbitals=spectrum.orbitals or None,
        steps=history.steps,
        rs=ground.rs,
        kinetic_energy=ground.kinetic_energy,
        external_energy=ground.external_energy,
        interaction_energy=lowest.energy - one_body,
        zeeman_energy=ground.zeeman_energy,
        classical_energy=classical_energy,
        method=spec.solver.method,
        seconds=history.seconds[-1],
        peak_memory_gib=peak_memory_gib,
        states=states,
        warnings=tuple(warnings),
    )


def _spin(observables: Observables) -> float:
    doubled = math.sqrt(1 + 4 * max(observables.spin_squared, 0)) - 1
    return (doubled if observables.mixed_spin else round(doubled)) / 2


def _splitting(spec: Spec, states: Sequence[StateSummary]) -> float | None:
    """E(triplet) − E(singlet), if two electrons have both among their levels."""
    lowest = {state.spin: state.energy for state in reversed(states)}
    return lowest[1] - lowest[0] if spec.system.electrons == 2 and len(lowest) == 2 else None


def _about_convergence(spec: Spec, spectrum: Spectrum, reason: StopReason) -> Iterator[str]:
    solver, limit = spec.solver, spec.method.limit
    if reason is not StopReason.CONVERGED:
        at_limit = reason in (StopReason.MAX_TIME, StopReason.MAX_MEMORY)
        advice = spec.method.advice_at_limit * at_limit
        yield (
            f"Not converged: {_WHY_UNFINISHED[reason]} The energy is an upper bound, probably "
            f"up to {spectrum.error:.2g} above {limit} on this mesh; the tolerance is "
            f"{solver.tolerance:g}.{advice}"
        )
    if spec.method.caveat:
        yield spec.method.caveat


def _about_spin(spec: Spec, spin: float, mixed: bool, rivals: list[float]) -> Iterator[str]:
    system = spec.system
    if mixed:
        yield "The spin is not resolved: the state is a mixture of total spins."
    elif rivals:
        others = ", ".join(map(format_spin, rivals))
        yield (
            f"The spin is not resolved: S = {others} lies within the error estimate of "
            f"S = {format_spin(spin)}."
        )
    elif system.spin is not None and spin != system.spin:
        yield (
            f"On single determinants, spin = {system.spin:g} fixes only Sz. The state that "
            f"resulted has S = {format_spin(spin)}."
        )
    elif system.spin is None and system.dimension == 1 and spin > 0.5:
        cause = "an artefact" if spec.method.caveat else "an effect of the mesh"
        yield (
            f"S = {format_spin(spin)} is lowest here, but that order is {cause}: in the 1D "
            "continuum the lowest spin is always lowest (Lieb–Mattis)."
        )


def _about_degeneracy(degeneracy: int) -> Iterator[str]:
    if degeneracy > 1:
        yield (
            "The lowest level found is doubly degenerate. The densities are those of the real "
            "member that is odd in x; `wignerci plot --average` draws the mean of both."
        )
