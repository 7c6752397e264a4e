"""The Hamiltonian that a spec stands for, in words."""

from collections.abc import Iterator
from fractions import Fraction

from wignerci.spec.models import SolverTable, Spec


def format_spin(spin: float) -> str:
    """3/2 for an exact spin, and decimals for a mixture."""
    return str(Fraction(spin)) if (2 * spin).is_integer() else f"{spin:.3f}"


def describe(spec: Spec) -> list[tuple[str, str]]:
    """Labelled lines, with every default filled in."""
    system, mesh, interaction, solver = spec.system, spec.mesh, spec.interaction, spec.solver
    widths, centers, nodes = (spec.per_axis(v) for v in (mesh.half_width, mesh.center, mesh.nodes))
    box = " × ".join(f"[{c - w:g}, {c + w:g}]" for c, w in zip(centers, widths, strict=True))
    spacings = dict.fromkeys(f"{2 * w / (n + 1):.4g}" for w, n in zip(widths, nodes, strict=True))
    distance = f"√(r² + {interaction.softening:g}²)" if interaction.softening else "r"
    spin = "any spin" if system.spin is None else f"spin {format_spin(system.spin)}"
    return [
        ("Hamiltonian", f"H = {system.alpha:g}·Σ(−½Δᵢ) + Σ v(rᵢ) + Σ w(|rᵢ − rⱼ|)"),
        ("potential", f"v = {spec.potential.omega:g}·{'x²' if len(nodes) == 1 else '(x² + y²)'}"),
        ("interaction", f"w = {interaction.strength:g}/{distance}  ({interaction.kind})"),
        ("electrons", f"{system.electrons}, {spin}"),
        (
            "mesh",
            f"{' × '.join(map(str, nodes))} interior nodes on {box}, order {mesh.order}, "
            f"h = {' × '.join(spacings)}",
        ),
        (
            "solver",
            f"{', '.join(_method(solver))}, tolerance {solver.tolerance:g}, seed {solver.seed}",
        ),
    ]


def _method(solver: SolverTable) -> Iterator[str]:
    yield solver.method
    if solver.method == "selected" and not solver.relax:
        yield "Algorithm 3.2 as printed"
    if solver.start != "classical":
        yield f"from {solver.start}"
    if "hartree-fock" in (solver.method, solver.start):
        yield "unrestricted" if solver.unrestricted else "restricted"
    if solver.orbitals:
        yield f"{solver.orbitals} orbitals"
    if solver.states > 1:
        yield f"{solver.states} states"
