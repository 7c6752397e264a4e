"""Coefficients of the coupling of spins, by Racah's sums."""

import math
from functools import cache


def couples(a: int, b: int) -> range:
    """The spins that `a` and `b` add up to."""
    return range(abs(a - b), a + b + 1, 2)


def clebsch_gordan(a: int, m_a: int, b: int, m_b: int, c: int) -> float:
    """⟨a mₐ, b m_b | c, mₐ + m_b⟩."""
    m_c = m_a + m_b
    if c not in couples(a, b) or abs(m_c) > c:
        return 0.0
    rising, falling = (0, c - b + m_a, c - a - m_b), (a + b - c, a - m_a, b + m_b)
    total = sum(
        (-1) ** (t // 2) / _factorials(*(x + t for x in rising), *(x - t for x in falling))
        for t in range(-min(rising), min(falling) + 1, 2)
    )
    projections = _factorials(a + m_a, a - m_a, b + m_b, b - m_b, c + m_c, c - m_c)
    return total * math.sqrt((c + 1) * _triangle(a, b, c) * projections)


@cache
def recoupling(
    first: tuple[int, int, int], second: tuple[int, int, int], sums: tuple[int, int, int]
) -> float:
    """⟨(a b)c, (d e)f; i | (a d)g, (b e)h; i⟩, for the rows (a b c), (d e f), (g h i) of a 9j."""
    (a, b, c), (d, e, f), (g, h, i) = first, second, sums
    triples = (first, second, sums, *zip(first, second, sums, strict=True))
    if any(z not in couples(x, y) for x, y, z in triples):
        return 0.0
    nine_j = sum(
        (-1) ** x
        * (x + 1)
        * _six_j(a, b, c, f, i, x)
        * _six_j(d, e, f, b, x, h)
        * _six_j(g, h, i, x, a, d)
        for x in couples(b, f)
    )
    return math.sqrt((c + 1) * (f + 1) * (g + 1) * (h + 1)) * nine_j


@cache
def _six_j(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    triples = ((a, b, c), (a, e, f), (d, b, f), (d, e, c))
    if any(z not in couples(x, y) for x, y, z in triples):
        return 0.0
    lower, upper = list(map(sum, triples)), (a + b + d + e, b + c + e + f, a + c + d + f)
    total = sum(
        (-1) ** (t // 2)
        * _factorials(t + 2)
        / _factorials(*(t - x for x in lower), *(x - t for x in upper))
        for t in range(max(lower), min(upper) + 1, 2)
    )
    return total * math.prod(math.sqrt(_triangle(*triple)) for triple in triples)


def _triangle(a: int, b: int, c: int) -> float:
    return _factorials(a + b - c, a - b + c, b + c - a) / _factorials(a + b + c + 2)


def _factorials(*doubled: int) -> int:
    return math.prod(math.factorial(x // 2) for x in doubled)
