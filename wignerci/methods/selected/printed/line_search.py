"""The exact line search of Algorithm 3.2."""

import numpy as np


def line_search(
    energy: float, norm: float, ghc: float, gsc: float, ghg: float, gsg: float
) -> tuple[float, float, float]:
    """The β that minimises the Rayleigh quotient of c + βg, the change in energy, and the new norm.

    `ghc` is gᵀHc, and so on. The derivative in β vanishes where a quadratic does.
    """
    slope, curvature = ghc - energy * gsc, ghg - energy * gsg
    a, b, c = curvature * gsc - slope * gsg, curvature * norm, slope * norm
    root = np.sqrt(max(b * b - 4 * a * c, 0.0))
    # Two forms of the same root, each free of cancellation on its side.
    numerator, denominator = (-2 * c, b + root) if b > 0 else (root - b, 2 * a)
    step = numerator / denominator if denominator else 0.0
    new_norm = norm + step * (2 * gsc + step * gsg)
    if new_norm < 1e-6 * norm:  # g is parallel to c, and only rounding noise would be left.
        return 0.0, 0.0, norm
    return float(step), float(step * (2 * slope + step * curvature) / new_norm), float(new_norm)
