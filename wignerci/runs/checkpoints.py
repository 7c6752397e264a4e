"""When a run saves its state, and what it saves."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from wignerci.classical.minimisers import Minimisers
from wignerci.methods.interface import AnyState, Solver, State
from wignerci.observables.values import Observables
from wignerci.results.hdf5 import encode, read_result
from wignerci.results.record import History, Result
from wignerci.results.summary import summarise
from wignerci.runtime.errors import InputError, StopReason
from wignerci.runtime.machine import GIB, peak_memory
from wignerci.runtime.output import replace_atomically
from wignerci.spec.messages import quote
from wignerci.spec.models import Spec

# Checkpoints between the first and the last may take this share of the time. The promise is 5%.
_TIME_SHARE = 0.04
# Measuring a state takes no more than about this share of the step that made it.
_MEASURE_SHARE = 0.1


def earlier_result(spec: Spec, output: Path) -> Result | None:
    """The result to resume from, if `output` exists. Anything else there is refused."""
    if not output.exists():
        return None
    cure = "Give another name with -o, or overwrite it with --restart."
    try:
        result = read_result(output, with_state=True)
    except InputError as error:
        raise InputError(f"{error.reason} {cure}", file=output) from error
    refuse_another_problem(spec, result.spec, output, cure)
    return result


def restored(solver: Solver[AnyState], earlier: Result, path: Path | None = None) -> AnyState:
    """The saved state. `earlier` gives up its arrays, so that they are not held twice."""
    try:
        return solver.restore(earlier.state)
    except (LookupError, StopIteration, TypeError, ValueError) as error:
        raise InputError(f"has no whole state to go on from ({error!r}).", file=path) from error
    finally:
        earlier.state.clear()


def refuse_another_problem(spec: Spec, saved: Spec, output: Path, cure: str) -> None:
    if differences := spec.differences(saved):
        changes = "; ".join(
            f"{key} is {quote(theirs)} there and {quote(ours)} here"
            for key, (ours, theirs) in differences.items()
        )
        raise InputError(f"holds another problem: {changes}. {cure}", file=output)


class Checkpoints:
    """Keeps a run's history, and writes it with the state and its observables."""

    def __init__(
        self,
        spec: Spec,
        output: Path,
        minimisers: Minimisers,
        observe: Callable[[State], list[Observables]],
        cautions: Callable[[Observables], list[str]],
        clock: Callable[[], float],
        earlier: Result | None,
    ) -> None:
        """`clock` gives the seconds that this invocation has worked, compiling aside."""
        self._spec, self._output, self._minimisers = spec, output, minimisers
        self._observe, self._cautions, self._clock = observe, cautions, clock
        self.history = earlier.history if earlier else History([], [], [], [])
        self._earlier_seconds = self.history.seconds[-1] if earlier else 0.0
        self._earlier_peak = earlier.summary.peak_memory_gib if earlier else 0.0
        self._saved = earlier.observed if earlier else None
        self._saved_step = self.history.steps
        self._last_cost = self._spent = 0.0

    def record(self, state: State) -> None:
        spectrum = state.spectrum
        self.history.energy.append(spectrum.energy)
        self.history.error_estimate.append(spectrum.error)
        self.history.determinants.append(spectrum.determinants)
        self.history.seconds.append(self._earlier_seconds + self._clock())

    def expected_cost(self) -> float:
        """The seconds that saving the latest state would take."""
        sizes = self.history.determinants
        scaled = self._last_cost * sizes[-1] / sizes[self._saved_step]
        like_a_step = _MEASURE_SHARE * self._last_step_seconds()
        return min(scaled, max(2 * self._last_cost, like_a_step)) or like_a_step

    def due(self) -> bool:
        """Whether a checkpoint can be afforded, given that one more step at least will follow."""
        if self._saved is None:
            return True
        budget = _TIME_SHARE * (self._clock() + self._last_step_seconds())
        return (
            self._saved_step < self.history.steps and self._spent + self.expected_cost() <= budget
        )

    def save(self, state: State, reason: StopReason) -> Result:
        started, first = self._clock(), self._saved is None
        if self._saved is None or self._saved_step < self.history.steps:
            self._saved, self._saved_step = self._observe(state), self.history.steps
        peak = max(peak_memory() / GIB, self._earlier_peak)
        spec, observed, classical = self._spec, self._saved, self._minimisers
        summary = summarise(
            spec, state.spectrum, observed, self.history, reason, classical.energy, peak
        )
        summary = replace(summary, warnings=(*summary.warnings, *self._cautions(observed[0])))
        result = Result(spec, summary, self.history, classical.positions, observed, state.arrays())
        replace_atomically(self._output, encode(result))
        self._last_cost = self._clock() - started
        self._spent += 0.0 if first else self._last_cost
        return result

    def _last_step_seconds(self) -> float:
        seconds = self.history.seconds
        return seconds[-1] - seconds[-2] if len(seconds) > 1 else 0.0
