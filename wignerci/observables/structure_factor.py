"""The static structure factor of a wire, from its pair density."""

import numpy as np

from wignerci.observables.values import Observables
from wignerci.runtime.arrays import Array
from wignerci.runtime.errors import InputError


def structure_factor(observables: Observables, k: Array, connected: bool = False) -> Array:
    """S(k) = ⟨|Σⱼ exp(ikxⱼ)|²⟩/N. The `connected` one leaves out |⟨Σⱼ exp(ikxⱼ)⟩|²/N."""
    x, density = _along_wire(observables)
    waves = np.exp(1j * k[..., None] * x) * (x[1] - x[0])  # The walls hold no density.
    pairs = 2 * np.sum((waves @ observables.pair_density) * waves.conj(), axis=-1).real
    electrons = round(float(np.trapezoid(density, x)))
    return 1 + (pairs - connected * abs(waves @ density) ** 2) / electrons


def fermi_wavenumber(observables: Observables) -> float:
    """π/2a, where a is the median distance between neighbouring electrons."""
    x, density = _along_wire(observables)
    counted = np.cumsum(density) * (x[1] - x[0])
    if (electrons := round(counted[-1])) == 1:
        return np.pi / 2 * float(np.trapezoid(density**2, x))
    places = np.interp(np.arange(electrons) + 0.5, counted, x)
    return np.pi / 2 / float(np.median(np.diff(places)))


def _along_wire(observables: Observables) -> tuple[Array, Array]:
    if len(observables.grid) != 1:
        raise InputError("structure factor: it is measured along a wire, and this is a dot.")
    return observables.grid[0], observables.density
