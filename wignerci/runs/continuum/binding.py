"""Whether a potential that levels off holds its electrons.

By the theorem of Hunziker, van Winter and Zhislin, a level is bound if it lies below the lowest
one of N − 1 electrons, with the last electron at rest far away.
"""

from typing import Any

from wignerci.manybody.counting import possible_spins
from wignerci.methods.interface import State
from wignerci.runs.calculation import Calculation, prepare
from wignerci.runtime.errors import InputError, Stopped, StopReason
from wignerci.runtime.resources import Resources

# Energies are compared to this share of a vibrational quantum.
_ACCURACY = 0.01


def roughly_solved(calculation: Calculation) -> Any:
    solver, problem = calculation.solver, calculation.problem
    state: State = solver.start()
    while not solver.finished(state):
        if state.spectrum.error <= _ACCURACY * problem.quantum(state.spectrum.energy):
            break
        try:
            state = solver.step(state)
        except Stopped as stop:
            if stop.reason in (StopReason.MAX_MEMORY, StopReason.STALLED):
                break
            raise
    return state


def ionisation_threshold(calculation: Calculation, far: float, resources: Resources) -> float:
    """On the calculation's mesh. `far` is the lowest v at infinity."""
    spec, system = calculation.spec, calculation.problem.system
    free = far + system.alpha * abs(system.magnetic) / 2 - system.zeeman / 2
    if (electrons := system.electrons - 1) == 0:
        return free
    given, energies = spec.system.spin, []
    spins = [s for s in possible_spins(electrons, electrons) if given is None or abs(s - given) < 1]
    for spin in [None] if given is None else spins:
        ion = spec.changed("system", electrons=electrons, spin=spin).changed("solver", states=1)
        energies.append(roughly_solved(prepare(ion, resources)).spectrum.energy)
    return free + min(energies)


def unbound(electrons: int, bound_states: int = 0) -> InputError:
    if bound_states:
        return InputError(
            f"solver.states: the potential binds only {bound_states} of these states, or the next "
            "too weakly to tell. Ask for fewer, or give mesh.half_width for a box that holds them."
        )
    return InputError(
        f"potential: it cannot bind {electrons} electron{'s' * (electrons > 1)}, or too weakly to "
        "tell: one would leave. Deepen it, or give mesh.half_width for a box that holds them."
    )
