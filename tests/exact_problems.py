"""Seeded problems in open space whose levels in the continuum are known exactly."""

import itertools

import numpy as np
from scipy.linalg import eigh_tridiagonal

from wignerci.manybody.counting import possible_spins

KINDS = ("harmonic", "taut", "fock-darwin", "pair", "harmonic")
# Taut's closed solutions at α = 1 and w = 1/r: the frequency, the spin and the energy.
TAUT = [(1, 0, 3), (1 / 6, 0, 2 / 3), (1 / 3, 1, 4 / 3), (1 / 14, 1, 5 / 14)]


def exact_problem(seed):
    """The tables of a spec without a mesh, and the energies of its states."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    make = {"harmonic": harmonic, "taut": taut, "fock-darwin": fock_darwin, "pair": pair}[kind]
    alpha = float(10 ** random.uniform(-1.5, 1))
    tables, frequencies, energies, digits = make(random, alpha)
    centre = np.round(random.uniform(-30, 30, 2), 2) * random.integers(2)
    terms = zip(frequencies, "xy", centre, strict=False)
    formula = " + ".join(f"{w**2 / (2 * alpha)!r}*({x} - {c})^2" for w, x, c in terms)
    tables["system"] |= {"dimension": len(frequencies), "alpha": alpha}
    tolerance = min(frequencies) * 10 ** -random.uniform(*digits)
    solver = {"states": len(energies), "tolerance": tolerance, "seed": seed}
    return tables | {"potential": {"formula": formula}, "solver": solver}, np.array(energies)


def harmonic(random, alpha):
    """With w = −½κr², the relative motion is that of free electrons in a softer trap."""
    dimension, omega = int(random.integers(1, 3)), float(10 ** random.uniform(-1, 0.5))
    electrons = int(random.integers(2, 6 if dimension == 1 else 5))
    softer = omega * float(random.uniform(0.4, 0.95))
    spin = float(random.choice(possible_spins(electrons, electrons)))
    free = sorted(sum(n) + dimension / 2 for n in itertools.product(range(6), repeat=dimension))
    filled = sum(sum(free[: round(electrons / 2 + sign * spin)]) for sign in (1, -1))
    kappa = (omega**2 - softer**2) / (alpha * electrons)
    tables = {
        "system": {"electrons": electrons, "spin": spin},
        "interaction": {"kind": "formula", "formula": f"-{kappa / 2!r}*r^2"},
    }
    energy = dimension / 2 * omega + (filled - dimension / 2) * softer
    return tables, [omega] * dimension, [energy], (2.5, 6 if dimension == 1 else 4.5)


def taut(random, alpha):
    """Scaled to any α and strength. A field adds (αB/2)² to the square of the frequency."""
    (omega, spin, energy), strength = TAUT[random.integers(len(TAUT))], random.uniform(0.3, 2)
    unit = float(strength**2 / alpha)
    turning = omega * unit * float(random.uniform(0, 0.7) * random.integers(2))
    tables = {
        "system": {"electrons": 2, "spin": spin},
        "interaction": {"strength": float(strength)},
        "field": {"magnetic": 2 * turning / alpha * (omega in (1, 1 / 3))},
    }
    turning *= omega in (1, 1 / 3)  # In the softer traps a field would favour a higher L_z.
    bare = ((omega * unit) ** 2 - turning**2) ** 0.5
    levels = [energy * unit - spin * turning]
    for m in range(spin + 2, 8, 2):
        relative = relative_levels(alpha, omega * unit, lambda r: strength / r, 2, m)[0]
        levels.append(omega * unit + relative - m * turning)
    return tables, [bare] * 2, [min(levels)], (2, 3.5)


def fock_darwin(random, alpha):
    """One electron in an oval dot, whose two modes a field mixes."""
    x = float(10 ** random.uniform(-1, 0.5))
    y, cyclotron = x * float(random.choice([1, random.uniform(1, 3)])), x * random.uniform(0, 4)
    mean, difference = np.hypot(x + y, cyclotron) / 2, np.hypot(x - y, cyclotron) / 2
    quanta = itertools.product(range(12), repeat=2)
    levels = sorted(
        (m + 0.5) * (mean + difference) + (n + 0.5) * (mean - difference) for m, n in quanta
    )
    tables = {"system": {"electrons": 1}, "field": {"magnetic": float(cyclotron / alpha)}}
    return tables, [x, y], levels[: random.integers(1, 9)], (3, 7)


def pair(random, alpha):
    """Two electrons in a wire. Their centre of mass separates, whatever the interaction."""
    omega, softening = float(10 ** random.uniform(-1, 0.3)), float(10 ** random.uniform(-2, 0.3))
    relative = [
        relative_levels(alpha, omega, lambda r: 1 / np.hypot(r, softening), 1, odd)
        for odd in (0, 1)
    ]
    levels = np.sort(np.add.outer(np.ravel(relative), omega * (np.arange(4) + 0.5)).ravel())
    tables = {"system": {"electrons": 2}, "interaction": {"softening": softening}}
    return tables, [omega], levels[: random.integers(1, 5)], (2.5, 5)


def relative_levels(alpha, omega, interaction, dimension, m):
    """Of −α∇² + ω²r²/4α + w(r), by finite volumes on two grids. In 1D, m is the parity."""

    def on_grid(count):
        reach = 12 * (alpha / omega) ** 0.5 + 2 * (alpha / omega**2) ** (1 / 3)
        step = reach / count
        r, faces = (np.arange(count) + 0.5) * step, np.arange(count + 1) * step
        areas, volumes = faces ** (dimension - 1), r ** (dimension - 1)
        areas[0] = 2 * m if dimension == 1 else 0
        diagonal = alpha * (areas[1:] + areas[:-1]) / (volumes * step**2) + interaction(r)
        diagonal += omega**2 * r**2 / (4 * alpha) + (dimension - 1) * alpha * m**2 / r**2
        beside = -alpha * areas[1:-1] / (np.sqrt(volumes[1:] * volumes[:-1]) * step**2)
        return eigh_tridiagonal(diagonal, beside, True, "i", (0, 3))

    return (4 * on_grid(40_000) - on_grid(20_000)) / 3
