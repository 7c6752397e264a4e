"""The Hamiltonian that a spec stands for, in words."""

from fractions import Fraction

from wignerci.spec.models import Spec


def format_spin(spin: float) -> str:
    """3/2 for an exact spin, and decimals for a mixture."""
    return str(Fraction(spin)) if (2 * spin).is_integer() else f"{spin:.3f}"


def describe(spec: Spec) -> list[tuple[str, str]]:
    """Labelled lines, with every default filled in."""
    system, solver, parameters = spec.system, spec.solver, spec.potential.parameters or {}
    spin = "any spin" if system.spin is None else f"spin {format_spin(system.spin)}"
    limits = [f"tolerance {solver.tolerance:g}", f"seed {solver.seed}"]
    limits = [f"{solver.states} states"] * (solver.states > 1) + limits
    lines = {
        "Hamiltonian": _hamiltonian(spec),
        "material": _material(spec),
        "potential": _term(spec, "potential") + _samples(spec),
        "interaction": _interaction(spec),
        "parameters": ", ".join(f"{name} = {value:g}" for name, value in parameters.items()),
        "field": _field(spec),
        "electrons": f"{system.electrons}, {spin}",
        "mesh": _mesh(spec),
        "solver": ", ".join([solver.method, *spec.method_keys().in_words(), *limits]),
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


def _term(spec: Spec, table: str) -> str:
    form = spec.form(table)
    value = getattr(getattr(spec, table), form.key, "")
    parts = value if isinstance(value, list) else [value]
    shown = " × ".join(" ".join(x.split()) if isinstance(x, str) else f"{x:g}" for x in parts)
    return form.text.format(shown, r2="x²" if spec.system.dimension == 1 else "(x² + y²)")


def _samples(spec: Spec) -> str:
    if spec.samples is None:
        return ""
    values, layout = spec.samples.values, "scattered" if spec.samples.scattered else "grid"
    return (
        f": cubic through {' × '.join(map(str, values.shape))} {layout} points, from "
        f"{values.min():.6g} to {values.max():.6g}"
    )


def _interaction(spec: Spec) -> str:
    table = spec.interaction
    coupling = "·(e²/4πε₀ε)" if spec.material and table.formula is None else ""
    return f"w = {table.strength:g}{coupling}{_term(spec, 'interaction')}  ({table.kind})"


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
