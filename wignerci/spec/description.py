"""The Hamiltonian that a spec stands for, in words."""

from collections.abc import Iterator
from fractions import Fraction

from wignerci.spec.models import SolverTable, Spec


def format_spin(spin: float) -> str:
    """3/2 for an exact spin, and decimals for a mixture."""
    return str(Fraction(spin)) if (2 * spin).is_integer() else f"{spin:.3f}"


def describe(spec: Spec) -> list[tuple[str, str]]:
    """Labelled lines, with every default filled in."""
    system, solver, parameters = spec.system, spec.solver, spec.potential.parameters or {}
    spin = "any spin" if system.spin is None else f"spin {format_spin(system.spin)}"
    limits = [f"tolerance {solver.tolerance:g}", f"seed {solver.seed}"]
    lines = {
        "Hamiltonian": _hamiltonian(spec),
        "material": _material(spec),
        "potential": _potential(spec),
        "interaction": f"w = {_interaction(spec)}  ({spec.interaction.kind})",
        "parameters": ", ".join(f"{name} = {value:g}" for name, value in parameters.items()),
        "field": _field(spec),
        "electrons": f"{system.electrons}, {spin}",
        "mesh": _mesh(spec),
        "solver": ", ".join([*_method(solver), *limits]),
    }
    return [(label, text) for label, text in lines.items() if text]


def _hamiltonian(spec: Spec) -> str:
    if spec.material is None:
        motion = "½(−i∇ᵢ + A)²" if spec.field.magnetic else "−½Δᵢ"
        return f"H = {spec.system.alpha:g}·Σ({motion}) + Σ v(rᵢ) + Σ w(|rᵢ − rⱼ|)"
    motion, zeeman = ("(pᵢ + eA)²", " − |g μ_B B|·S") if spec.field.magnetic else ("pᵢ²", "")
    return f"H = Σ {motion}/2m* + Σ v(rᵢ) + Σ w(|rᵢ − rⱼ|){zeeman}"


def _material(spec: Spec) -> str:
    if (table := spec.material) is None:
        return ""
    constants = f"m* = {table.mass:g}, ε = {table.permittivity:g}, g = {table.g_factor:g}"
    return f"{table.name + ': ' if table.name else ''}{constants}; units are nm, meV and T"


def _potential(spec: Spec) -> str:
    table = spec.potential
    if spec.samples is not None:
        values = spec.samples.values
        layout = "scattered" if spec.samples.scattered else "grid"
        return (
            f"v from {table.file}: cubic through {' × '.join(map(str, values.shape))} {layout} "
            f"points, from {values.min():.6g} to {values.max():.6g}"
        )
    if table.confinement is not None:
        quanta = " × ".join(f"{quantum:g}" for quantum in table.confinement)
        return f"v = ½ m ω₀² r², with ħω₀ = {quanta}"
    if table.formula is not None:
        return f"v = {' '.join(table.formula.split())}"
    return f"v = {table.omega:g}·{'x²' if spec.system.dimension == 1 else '(x² + y²)'}"


def _interaction(spec: Spec) -> str:
    table = spec.interaction
    if table.formula is not None:
        return f"{table.strength:g}·({' '.join(table.formula.split())})"
    factor = f"{table.strength:g}" + ("·(e²/4πε₀ε)" if spec.material else "")
    if table.width is not None:
        return f"{factor}·(√π/2b)·erfcx(r/2b), b = {table.width:g}"
    if table.screening is not None:
        return f"{factor}·exp(−r/{table.screening:g})/r"
    return f"{factor}/√(r² + {table.softening:g}²)" if table.softening else f"{factor}/r"


def _field(spec: Spec) -> str:
    if not spec.field.magnetic:
        return ""
    return f"B = {spec.field.magnetic:g}, A = (B/2)(−y, x) about the centre of the charges"


def _mesh(spec: Spec) -> str:
    box, nodes = spec.box(), spec.per_axis(spec.mesh.nodes)
    sides = " × ".join(f"[{lower:g}, {upper:g}]" for lower, upper in box)
    spacings = dict.fromkeys(
        f"{(b - a) / (n + 1):.4g}" for (a, b), n in zip(box, nodes, strict=True)
    )
    return (
        f"{' × '.join(map(str, nodes))} interior nodes on {sides}, order {spec.mesh.order}, "
        f"h = {' × '.join(spacings)}"
    )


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
