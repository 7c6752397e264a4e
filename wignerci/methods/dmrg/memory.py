"""The memory of a sweep."""

import math

from wignerci.manybody.davidson import search_vectors
from wignerci.methods.dmrg.mps.expansion import FEWEST_SPARES, SPARE_SHARE

# Of a cut's multiplets squared, about this share lies in blocks of one sector.
_FILLED = 0.2
# An operator's channel has this many such blocks, and a fused one this many times their elements.
_BLOCKS, _FUSED = 1.5, 16
# The whole operator has about this many channels for each order of the elements, beside so many.
_CHANNELS_PER_ORDER, _CHANNELS = 15, 35
# A block of a state, with Python's wrapping, and the usual number of them at a site.
_BLOCK_BYTES, _BLOCKS_AT_A_SITE = 300, 60


def channels(order: int) -> int:
    return _CHANNELS + _CHANNELS_PER_ORDER * order


def sweep_bytes(sites: int, order: int, roots: int, sectors: int, kept: float) -> float:
    """With `kept` multiplets at every cut, and as many in each of the other `sectors`."""
    elements = _FILLED * (FEWEST_SPARES + (1 + SPARE_SHARE) * kept) ** 2
    environments = _BLOCKS * channels(order) * (0.6 * sites + _FUSED)
    # Before and after a sweep, and in the file that is being written.
    states = 3 * sites * sectors
    operator = sites * 100 * channels(order) ** 2
    numbers = environments + 4 * (states + search_vectors(roots))
    return 8 * elements * numbers + states * _BLOCKS_AT_A_SITE * _BLOCK_BYTES + operator


def most_kept(sites: int, order: int, roots: int, sectors: int, allowed: float) -> int:
    """The inverse."""
    none, one = (
        sweep_bytes(sites, order, roots, sectors, (size - FEWEST_SPARES) / (1 + SPARE_SHARE))
        for size in (0, 1)
    )
    size = math.sqrt(max(allowed - none, 0) / (one - none))
    return int((size - FEWEST_SPARES) / (1 + SPARE_SHARE))
