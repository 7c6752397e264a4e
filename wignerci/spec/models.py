"""The tables of a run spec. Each field is checked alone here; `rules` checks them together."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, create_model

from wignerci.methods.declaration import Keys, Method
from wignerci.methods.table import DEFAULT_METHOD, METHODS
from wignerci.notation.formula import Step, parse_condition, parse_formula
from wignerci.notation.keys import Length, NotNegative, Positive, Real
from wignerci.notation.units import Kind
from wignerci.spec import terms
from wignerci.spec.materials import MATERIALS
from wignerci.spec.terms import INTERACTIONS, POTENTIALS, Form, Item, PerAxis, Text

if TYPE_CHECKING:
    from wignerci.model.samples import Samples

# The paper's symbols, which may stand in for these keys.
ALIASES = {("system", "N"): "electrons", ("mesh", "L"): "half_width", ("solver", "K"): "batch"}

MAX_ELECTRONS = max(method.most_electrons for method in METHODS.values())
MAX_NODES = 2000
MAX_STATES = 100
DEFAULT_TOLERANCE = 1e-4
# The keys of [solver] that belong to some method, with their types and defaults.
METHOD_KEYS = {
    key.name: (key.type, key.default)
    for method in METHODS.values()
    for key in fields(method.keys)[len(fields(Keys)) :]
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class SystemTable(Table):
    dimension: Annotated[int, Field(ge=1, le=2)]
    electrons: Annotated[int, Field(ge=1, le=MAX_ELECTRONS)]
    alpha: Positive | None = None
    spin: NotNegative | None = None


class MeshTable(Table):
    half_width: PerAxis[Length] | None = None
    nodes: PerAxis[Annotated[int, Field(ge=1, le=MAX_NODES)]] | None = None
    order: Annotated[int, Field(ge=1, le=4)] | None = None
    center: PerAxis[Annotated[Real, Kind.LENGTH]] = [0.0]


class MaterialTable(Table):
    name: Literal[*MATERIALS] | None = None  # type: ignore[valid-type]
    mass: Positive | None = None
    permittivity: Positive | None = None
    g_factor: Real | None = None


def _with_keys(name: str, keys: dict[str, Any]) -> Any:
    """A base class with the keys that are declared elsewhere."""
    return create_model(name, __base__=Table, __module__=__name__, **keys)


def _optional(forms: Iterable[Form]) -> dict[str, Any]:
    return {form.key: (form.type | None, None) for form in forms if form.key}


_Potentials: Any = _with_keys("_Potentials", _optional(POTENTIALS))
_Interactions: Any = _with_keys("_Interactions", _optional(INTERACTIONS.values()))
_MethodKeys: Any = _with_keys("_MethodKeys", METHOD_KEYS)


class PotentialTable(_Potentials):
    parameters: dict[str, Annotated[float, Kind.LENGTH, Kind.ENERGY, Kind.FIELD]] | None = None
    x: Any = None
    y: Any = None
    column: Text | None = None
    length_unit: str | None = None
    value_unit: str | None = None


class InteractionTable(_Interactions):
    kind: Literal[*INTERACTIONS] | None = None  # type: ignore[valid-type]
    strength: NotNegative = 1.0


class FieldTable(Table):
    magnetic: Annotated[Real, Kind.FIELD] = 0.0


class SolverTable(_MethodKeys):
    method: Literal["auto", *METHODS] | None = None  # type: ignore[valid-type]
    states: Annotated[int, Field(ge=1, le=MAX_STATES)] = 1
    tolerance: Annotated[Positive, Kind.ENERGY] | None = None
    gap_tolerance: Annotated[float, Field(ge=1e-12, lt=1)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    max_steps: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    max_time: Positive | None = None
    max_memory: Positive | None = None


# These say when to stop, and not what is solved, so a run may be resumed under other values.
LIMITS = ("tolerance", "gap_tolerance", "max_steps", "max_time", "max_memory")
_ABOUT_DATA = ("file", "function", "values", "column", "length_unit", "value_unit")


class Spec(Table):
    """With a `material`, numbers are in nm, meV and tesla.

    What is left to the program stays `None`: the box, the nodes and their order, the tolerance of
    `auto`, and a method that depends on the forecast.
    """

    system: SystemTable
    material: MaterialTable | None = None
    mesh: MeshTable
    potential: PotentialTable
    interaction: InteractionTable = InteractionTable()
    field: FieldTable = FieldTable()
    solver: SolverTable = SolverTable()
    regions: dict[str, Text] | None = None
    _samples: "Samples | None" = PrivateAttr(None)

    @property
    def samples(self) -> "Samples | None":
        """The data of a file or of arrays, or what a result has kept of a function."""
        return self._samples

    @property
    def energy_unit(self) -> str:
        return "meV" if self.material else "hartree"

    @property
    def length_unit(self) -> str:
        return "nm" if self.material else "bohr"

    @property
    def method(self) -> Method:
        """Once `auto` has chosen."""
        return METHODS[self.solver.method or DEFAULT_METHOD]

    def method_keys(self) -> Keys:
        return self.method.keys(**{key: getattr(self.solver, key) for key in self.method.key_names})

    def term(self, table: str) -> tuple[Form, Any]:
        """The form of the potential or the interaction, and what it is built from."""
        form = self.form(table)
        value = getattr(getattr(self, table), form.key, None)
        if form.key == "formula":
            variables = terms.variables_of(table, self.system.dimension)
            return form, parse_formula(str(value), variables, self.potential.parameters or {})
        return form, value

    def condition(self, text: str) -> tuple[Step, ...]:
        """A region of this problem."""
        variables = terms.variables_of("regions", self.system.dimension)
        return parse_condition(text, variables, self.potential.parameters or {})

    def form(self, table: str) -> Form:
        if table == "interaction":
            return INTERACTIONS[str(self.interaction.kind)]
        return next(form for form in POTENTIALS if getattr(self.potential, form.key) is not None)

    def per_axis(self, values: list[Item]) -> list[Item]:
        return values * (self.system.dimension // len(values))

    def box(self) -> list[tuple[float, float]]:
        """The two ends of each axis."""
        assert self.mesh.half_width, "The box has not been chosen."
        sides = zip(*map(self.per_axis, (self.mesh.center, self.mesh.half_width)), strict=True)
        return [(center - half, center + half) for center, half in sides]

    def changed(self, table: str, **values: Any) -> "Spec":
        """The same with other values in one table. They are not checked."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=values)})

    def on_mesh(
        self, box: Sequence[tuple[float, float]], nodes: list[int] | None, order: int | None
    ) -> "Spec":
        half_width = [float(f"{(b - a) / 2:.13g}") for a, b in box]  # Equal sides stay equal.
        center = [float(f"{(a + b) / 2:.13g}") for a, b in box]
        return self.changed("mesh", half_width=half_width, center=center, nodes=nodes, order=order)

    def with_method(self, name: str) -> "Spec":
        """Only `auto`, Monte Carlo and a tolerance for the gaps leave the energy's open."""
        is_open = name == "auto" or METHODS[name].is_stochastic or self.solver.gap_tolerance
        tolerance = self.solver.tolerance or (None if is_open else DEFAULT_TOLERANCE)
        return self.changed("solver", method=name, tolerance=tolerance)

    def with_samples(self, samples: "Samples") -> "Spec":
        copy = self.model_copy()
        copy._samples = samples
        return copy

    def resolved(self) -> "Spec":
        """The same with the defaults that depend on other keys filled in."""
        kind = self.interaction.kind or terms.default_interaction(self.system.dimension)
        spec, form = self.changed("interaction", kind=kind), INTERACTIONS[kind]
        if form.default and getattr(self.interaction, form.key) is None:
            spec = spec.changed("interaction", **{form.key: form.default})
        if self.mesh.nodes:
            spec = spec.changed("mesh", order=self.mesh.order or 1)
        if self.solver.method:
            spec = spec.with_method(self.solver.method)
        if self.material is None:
            return spec.changed("system", alpha=self.system.alpha or 1.0)
        listed = MATERIALS.get(self.material.name or "", {"g_factor": 0.0})
        return spec.changed("material", **listed | self.material.model_dump(exclude_none=True))

    def tables(self) -> dict[str, Any]:
        """As TOML can hold them: a function stands there by its name."""
        tables = self.model_dump(exclude_none=True)
        if callable(function := self.potential.function):
            tables["potential"]["function"] = getattr(function, "__name__", "function")
        return tables

    def flattened(self) -> dict[str, Any]:
        """Every value that is set, by the name that `--set` knows it by."""
        tables = self.tables()
        tables["potential.parameters"] = tables["potential"].pop("parameters", {})
        return {f"{name}.{key}": x for name, table in tables.items() for key, x in table.items()}

    def value_of(self, path: str) -> Any:
        """`None` if it is not set. A parameter's name may be in another letter case."""
        values = self.flattened()
        in_any_case = {key.casefold(): value for key, value in values.items()}
        return values.get(path, in_any_case.get(path.casefold()))

    def differences(self, other: "Spec") -> dict[str, tuple[Any, Any]]:
        """The keys, other than limits, in which two specs differ, with both values.

        A potential counts by its data, and not by its name. Regions are only measured.
        """
        ours, theirs = self.flattened(), other.flattened()
        ignored = [f"solver.{key}" for key in LIMITS]
        ignored += [key for key in ours | theirs if key.startswith("regions.")]
        source = f"potential.{self.form('potential').key}"
        if self._has_the_data_of(other):
            ignored += [f"potential.{key}" for key in _ABOUT_DATA]
        elif ours[source] == theirs.get(source):
            theirs[source] += " with other data"
        return {
            key: (ours.get(key), theirs.get(key))
            for key in ours | theirs
            if ours.get(key) != theirs.get(key) and key not in ignored
        }

    def _has_the_data_of(self, other: "Spec") -> bool:
        if callable(self.potential.function) and other.potential.function and other.samples:
            return other.samples.are_of(self.potential.function)
        return self.samples == other.samples and not callable(self.potential.function)


TABLES: dict[str, type[Table]] = {
    "system": SystemTable,
    "material": MaterialTable,
    "mesh": MeshTable,
    "potential": PotentialTable,
    "interaction": InteractionTable,
    "field": FieldTable,
    "solver": SolverTable,
}
# These have keys of the user's own.
TABLE_NAMES = (*TABLES, "regions", "sweep")
