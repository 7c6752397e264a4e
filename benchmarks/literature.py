"""Published continuum energies beside ours, as a table for the manual.

Usage: python -m benchmarks.literature
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from benchmarks.command import print_header, print_row, run

# Several rows may be states of one run.
_run_once = cache(run)


@dataclass(frozen=True)
class Row:
    """Our energy of state number `state` must lie between `published` + the two `limits`."""

    name: str
    source: str
    published: float
    limits: tuple[float, float]
    example: str
    keys: dict[str, object]
    command: str = "run"
    state: int = 0

    def solve(self) -> dict[str, Any]:
        summary = _run_once(self.example, self.command, **self.keys)
        assert summary is not None, "This machine has too little memory."
        return (
            summary | summary["states"][self.state] | {"error_estimate": summary["error_estimate"]}
        )

    def agrees(self, found: dict[str, Any]) -> bool:
        """`converge` must also reach its tolerance, with the published value in its error bar."""
        difference = found["energy"] - self.published
        covered = found["converged"] and abs(difference) <= found["error_estimate"]
        return self.limits[0] <= difference <= self.limits[1] and (covered or self.command == "run")


def _within(distance: float) -> tuple[float, float]:
    return -distance, distance


def _atom(name: str, charge: int, published: float, method: str = "fci") -> Row:
    keys: dict[str, object] = {"system__electrons": charge, "potential__parameters__Z": charge}
    keys |= {"solver__method": method, "solver__tolerance": 2e-6}
    return Row(name, "Wu et al.", published, _within(1e-5), "atom", keys)


def _dot(electrons: int, quantum: float, half_width: float, **more: object) -> dict[str, object]:
    keys = {"system__electrons": electrons, "potential__confinement": quantum}
    return keys | {"mesh__half_width": half_width} | more


def _fock_darwin(state: int, n: int, m: int) -> Row:
    field = 1.5
    exact = (2 * n + abs(m) + 1) * math.sqrt(1 + field**2 / 4) + m * field / 2
    keys = _dot(1, 1, 5, field__magnetic=field, mesh__nodes=59, mesh__order=4, solver__states=4)
    name = f"N = 1, B = {field}, n = {n}, m = {m}"
    return Row(name, "Fock–Darwin", exact, _within(1e-5), "dot-continuum", keys, state=state)


def _pair(name: str, source: str, published: float, keys: dict[str, object]) -> Row:
    return Row(name, source, published, _within(1e-3), "dot-continuum", keys, "converge")


def _below_bound(
    electrons: int, strength: int, spin: float, best: float, bound: float, half_width: float
) -> Row:
    """The best value is itself an upper bound, so we may pass it, but not by much."""
    keys = _dot(electrons, 1, half_width, system__spin=spin, interaction__strength=strength)
    keys |= {"mesh__nodes": 31, "mesh__order": 4, "solver__method": "contracted"}
    name, limits = f"N = {electrons}, λ = {strength}, S = {spin:g}", (best - bound - 0.01, 0.0)
    source = f"Kvaal's bound; Olsen has {best}"
    return Row(name, source, bound, limits, "dot-continuum", keys | {"solver__orbitals": 45})


def _six(quantum: float, half_width: float, published: float) -> Row:
    keys = _dot(6, quantum, half_width, system__spin=0, mesh__nodes=27, mesh__order=4)
    keys |= {"solver__method": "contracted", "solver__orbitals": 32}
    source, limits = "Diffusion Monte Carlo, Høgberget", (0.0, 0.005 * published)
    return Row(f"N = 6, Ω = {quantum}", source, published, limits, "dot-continuum", keys)


def _mean_field(electrons: int, published: float) -> Row:
    keys = _dot(electrons, 1, 5, system__spin=0, mesh__nodes=39, mesh__order=4)
    keys |= {"solver__method": "hartree-fock"}
    name = f"N = {electrons}, Hartree–Fock"
    return Row(name, "Mariadason", published, _within(1e-3), "dot-continuum", keys)


ROWS = [
    _atom("1D hydrogen", 1, -0.6697771382),
    _atom("1D helium", 2, -2.2382578241),
    _atom("1D helium, Hartree–Fock", 2, -2.2242095525, "hartree-fock"),
    _atom("1D lithium", 3, -4.2105316476, "contracted"),
    *(_fock_darwin(k, n, m) for k, (n, m) in enumerate([(0, 0), (0, -1), (0, -2), (0, -3)])),
    _pair("N = 2", "Taut, exact", 3.0, {}),
    _pair("N = 2, Ω = 1/6", "Taut, exact", 2 / 3, _dot(2, 1 / 6, 12)),
    _pair("N = 2, Ω = 0.28", "Olsen", 1.0216441, _dot(2, 0.28, 9)),
    _pair(
        "N = 2, Ω = 0.96, B = 0.56", "Taut, exact", 3.0, _dot(2, 0.96, 4.5, field__magnetic=0.56)
    ),
    _below_bound(3, 2, 0.5, 8.154156, 8.166708, 4.5),
    _below_bound(3, 4, 1.5, 11.05149, 11.05262, 5),
    _below_bound(4, 6, 2, 23.80196, 23.80373, 5.5),
    _six(1, 5, 20.15932),
    _six(0.28, 10, 7.60019),
    _mean_field(2, 3.161908),
    _mean_field(6, 20.719215),
]


def main() -> None:
    print_header("case", "by", "ours", "estimate", "published", "difference", "source")
    disagreeing = []
    for row in ROWS:
        found = row.solve()
        method = "converge" if row.command == "converge" else found["method"]
        print_row(
            row.name,
            f"`{method}`" + (f", {found['orbitals']}" if method == "contracted" else ""),
            f"{found['energy']:.7f}",
            f"{found['error_estimate']:.0e}",
            f"{row.published:.7f}".rstrip("0").rstrip("."),
            f"{found['energy'] - row.published:+.1e}",
            row.source,
        )
        disagreeing += [row.name] * (not row.agrees(found))
    if disagreeing:
        raise SystemExit(f"Outside their limits: {'; '.join(disagreeing)}.")


if __name__ == "__main__":
    main()
