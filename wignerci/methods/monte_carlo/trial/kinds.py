"""The kinds of nodes, and the trial function of each before it is optimised."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from wignerci.methods.monte_carlo.trial import configurations, pair, spline
from wignerci.methods.monte_carlo.trial.configurations import Expansion
from wignerci.methods.monte_carlo.trial.function import Trial
from wignerci.methods.monte_carlo.trial.one_body import smoothest_functions
from wignerci.methods.monte_carlo.trial.orbitals import MeanField, Orbitals
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# A state holds the number of its kind, so new ones go at the end.
KINDS = ("mean-field orbitals", "the trap's orbitals", "several determinants", "localised orbitals")
MEAN_FIELD, TRAP, SEVERAL, LOCALISED = range(len(KINDS))
_MOST_STRINGS, _MOST_CORRELATED = 56, 12
# Localised nodes are tried once the classical energy is this many times the kinetic one.
STRONG = 4.0
# Orbitals that are smaller than this share of their peak are rounding.
_FAINTEST = 1e-13


@dataclass(frozen=True)
class Guess:
    """A trial function, and all that its optimisation may change.

    weights: those of the expansion's functions in `trial`.
    one_body: (x, y, count), splines. pair: (count, 2, intervals, 4).
    density: roughly the right one, on the grid.
    """

    trial: Trial
    expansion: Expansion
    weights: Array
    one_body: Array
    pair: Array
    density: Array

    def with_weights(self, weights: Array, least: float = 0.0) -> "Guess":
        """Without the functions whose share is below `least`, and the orbitals of only those."""
        kept = weights**2 >= least * weights @ weights
        expansion = self.expansion.kept(kept)
        used = np.union1d(expansion.ups, expansion.downs)
        ups, downs = (np.searchsorted(used, own) for own in (expansion.ups, expansion.downs))
        expansion, weights = replace(expansion, ups=ups, downs=downs), weights[kept]
        weights = weights / np.linalg.norm(weights)
        splines = self.trial.splines[..., np.append(0, used + 1)]
        trial = Trial(
            splines, self.trial.pair, ups, downs, np.tensordot(weights, expansion.functions, 1)
        )
        return replace(self, trial=trial, expansion=expansion, weights=weights)


def has_exact_nodes(system: System, spin: float) -> bool:
    """In a wire they lie where parallel spins meet. Without parallel spins there are none."""
    return system.dimension == 1 or system.electrons / 2 + spin == 1


class Guesses:
    def __init__(self, field: MeanField) -> None:
        self.field, self._grid, self._system = field, field.grid, field.sketch.system

    def of_spin(self, spin: float) -> dict[int, Guess]:
        """One of each kind that suits the problem."""
        field, electrons = self.field, self._system.electrons
        ups = round(electrons / 2 + spin)
        lowest = partial(configurations.lowest_configurations, electrons=electrons, spin=spin)
        if ups == 1:
            found = field.nodeless()
            return {
                MEAN_FIELD: self._guess(
                    found, lowest(found.energies, most_strings=1, correlating=False)
                )
            }
        # In a wire, one determinant of the lowest orbitals has the exact nodes, and a sum has not.
        most = 1 if self._system.dimension == 1 else _MOST_STRINGS
        count = ups + (0 if most == 1 else 6 + round(3 * ups**0.5))
        sources = {MEAN_FIELD: field.screened(count), TRAP: field.bare(count)}
        expansions = {
            kind: lowest(found.energies, most_strings=most, correlating=False)
            for kind, found in sources.items()
        }
        if most > 1 and electrons <= _MOST_CORRELATED:
            sources[SEVERAL], most_here = sources[TRAP], min(most, 5 * electrons)
            expansions[SEVERAL] = lowest(
                sources[TRAP].energies, most_strings=most_here, correlating=True
            )
        is_molecule = field.sketch.coupling > STRONG or len(field.sketch.wells) > 1
        if most > 1 and is_molecule and configurations.can_localise(electrons, spin, most):
            functions = configurations.spin_functions(tuple(range(electrons)), spin)
            sources[LOCALISED] = field.localised()
            expansions[LOCALISED] = configurations.expansion_of(functions, len(functions))
        return {kind: self._guess(sources[kind], expansions[kind]) for kind in sources}

    def _guess(self, orbitals: Orbitals, expansion: Expansion) -> Guess:
        grid, electrons = self._grid, self._system.electrons
        values = orbitals.values[..., : expansion.ups.max() + 1]
        occupied = np.append(expansion.ups[0], expansion.downs[0])
        density = np.sum(values[..., occupied] ** 2, axis=-1)
        size = np.linalg.norm(values, axis=-1)
        size = np.maximum(size, _FAINTEST * size.max())
        shapes = values / size[..., None] if len(values.T) > 1 else np.ones(values.shape)
        # This keeps the pair term from pushing the density outward (Fahy, Wang and Louie, 1990).
        u = partial(pair.pair_values, self._cusps.mean(axis=0), pair.reach_of(self._system))
        counter = -(1 - 1 / electrons) * grid.convolution(u)(density)
        decay = np.log(size / grid.walls)
        splines = spline.through(np.concatenate([(decay + counter)[..., None], shapes], axis=-1))
        one_body = np.concatenate(
            [spline.through(np.stack([decay, counter], -1)), self._smooth], -1
        )
        # A mixture of the lowest functions overlaps with their best sum, whatever its symmetry.
        weights = np.zeros(len(expansion.functions))
        weights[: expansion.lowest] = np.random.default_rng(0).uniform(0.5, 1, expansion.lowest)
        trial = Trial(splines, self._cusps, expansion.ups, expansion.downs, np.empty(0))
        corrections = pair.corrections(self._system, self.field.spacing)
        return Guess(trial, expansion, weights, one_body, corrections, density).with_weights(
            weights
        )

    @cached_property
    def _cusps(self) -> Array:
        return pair.cusps(self._system, self.field.spacing)

    @cached_property
    def _smooth(self) -> Array:
        electrons = self._system.electrons
        count = 12 + 2 * electrons if self._system.dimension == 1 else 45 + 21 * (electrons > 12)
        return spline.through(smoothest_functions(self._grid, self.field.density, count))
