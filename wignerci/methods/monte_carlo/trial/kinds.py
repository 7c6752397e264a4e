"""The kinds of nodes, and the trial function of each before it is optimised."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import block_diag

from wignerci.methods.monte_carlo.trial import pair, spline
from wignerci.methods.monte_carlo.trial.configurations import (
    Expansion,
    can_localise,
    expansion_of,
    lowest_configurations,
    spin_functions,
)
from wignerci.methods.monte_carlo.trial.function import Trial
from wignerci.methods.monte_carlo.trial.one_body import one_body_functions, tail_stiffness
from wignerci.methods.monte_carlo.trial.orbitals import MeanField, Orbitals
from wignerci.model.system import System
from wignerci.runtime.arrays import Array

# A state holds the number of its kind, so new ones go at the end.
KINDS = ("mean-field orbitals", "the trap's orbitals", "several determinants", "localised orbitals")
MEAN_FIELD, TRAP, SEVERAL, LOCALISED = range(len(KINDS))
_MOST_STRINGS, _MOST_CORRELATED = 56, 12
# A move updates the inverse matrix of each string. All of them have at most so many elements.
_MOST_ELEMENTS = 4000
# Localised nodes are tried once the classical energy is this many times the kinetic one.
STRONG = 4.0
# The two orbitals of a singlet have this much of each other, so that it is nowhere near zero.
_SHARED = 3e-3
# Orbitals that are smaller than this share of their peak are rounding.
_FAINTEST = 1e-13


@dataclass(frozen=True)
class Guess:
    """A trial function, and all that its optimisation may change.

    weights: those of the expansion's functions in `trial`.
    one_body: (x, y, count), splines. pair: (count, 2, intervals, 4).
    tails: how stiff all those functions are where few walkers go.
    density: roughly the right one, on the grid.
    """

    trial: Trial
    expansion: Expansion
    weights: Array
    one_body: Array
    tails: Array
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
        field, electrons, is_dot = self.field, self._system.electrons, self._system.dimension == 2
        ups = round(electrons / 2 + spin)
        # In a wire, one determinant of the lowest orbitals has the exact nodes, and a sum has not.
        most = min(_MOST_STRINGS, 1 + _MOST_ELEMENTS // ups**2) if is_dot and ups > 1 else 1
        count = ups + (0 if most == 1 else 6 + round(3 * ups**0.5))

        def filled(orbitals: Orbitals, most: int, correlating: bool = False) -> Guess:
            filling = electrons, spin, most, correlating
            return self._guess(orbitals, lowest_configurations(orbitals.energies, *filling))

        if ups == 1:
            found = {MEAN_FIELD: filled(field.nodeless(), most)}
        else:
            bare = field.bare(count)
            found = {MEAN_FIELD: filled(field.screened(count), most), TRAP: filled(bare, most)}
        if most > 1 and electrons <= _MOST_CORRELATED:
            found[SEVERAL] = filled(bare, min(most, 7 * electrons), correlating=True)
        is_molecule = field.sketch.coupling > STRONG or len(field.sketch.wells) > 1
        is_possible = can_localise(electrons, spin, _MOST_STRINGS) and (is_dot or ups == 1)
        if is_molecule and is_possible and electrons > 1:
            functions = spin_functions(tuple(range(electrons)), spin)
            sites = field.localised(_SHARED * (ups == 1))
            found[LOCALISED] = self._guess(sites, expansion_of(functions, len(functions)))
        return found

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
        functions = np.concatenate([np.stack([decay, counter], -1), self._smooth], -1)
        corrections, of_pairs = self._corrections
        tails = block_diag(tail_stiffness(grid, self.field.density, functions), of_pairs)
        # A mixture of the lowest functions overlaps with their best sum, whatever its symmetry.
        weights = np.zeros(len(expansion.functions))
        weights[: expansion.lowest] = np.random.default_rng(0).uniform(0.5, 1, expansion.lowest)
        trial = Trial(splines, self._cusps, expansion.ups, expansion.downs, np.empty(0))
        guess = Guess(
            trial,
            expansion,
            weights,
            spline.through(functions),
            tails,
            corrections,
            self.field.density,
        )
        return guess.with_weights(weights)

    @cached_property
    def _cusps(self) -> Array:
        return pair.cusps(self._system, self.field.spacing)

    @cached_property
    def _corrections(self) -> tuple[Array, Array]:
        sketch, tables = self.field.sketch, pair.corrections(self._system, self.field.spacing)
        longest = np.linalg.norm(np.ptp(sketch.minimisers.positions[0], axis=0)) + 12 * sketch.width
        return tables, pair.tail_stiffness(self._system, tables, longest)

    @cached_property
    def _smooth(self) -> Array:
        electrons = self._system.electrons
        count = 12 + 2 * electrons if self._system.dimension == 1 else 36 + 24 * (electrons > 12)
        return one_body_functions(self._grid, self.field.density, count)
