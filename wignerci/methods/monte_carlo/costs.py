"""What walkers take, in time and in memory."""

from wignerci.methods.monte_carlo import DmcKeys
from wignerci.runtime.lanes import WIDTH


def first_walkers(electrons: int, keys: DmcKeys) -> int:
    """Enough that the interpreter's share of a round is small. They come in whole `Lanes`."""
    return -(-(keys.walkers or min(max(1536 // electrons, 64), 512)) // WIDTH) * WIDTH


def optimising_walkers(electrons: int) -> int:
    return 1024 if electrons <= 12 else 512


def sweep_seconds(electrons: int, strings: int = 1) -> float:
    """For one walker."""
    return 1e-9 * electrons * (150 + 15 * electrons + strings * (3 + electrons**2 / 10))


def population_bytes(electrons: int, populations: int, walkers: int, threads: int) -> int:
    """Walkers and ancestors before and after a step and when saved, and the paths in hand."""
    held = 3 * 56 * electrons * populations
    return walkers * (held + min(threads, populations) * 64 * electrons * (14 + 2 * electrons))


def trial_bytes(electrons: int, nodes: int) -> int:
    """The orbitals of all kinds, their splines, the optimiser's samples and the histograms."""
    return 8 * nodes * (700 + 16 * electrons) + 14_000 * electrons * optimising_walkers(electrons)
