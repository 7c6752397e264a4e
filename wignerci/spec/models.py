"""The tables of a run spec. Each field is checked alone here; `rules` checks them together."""

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, create_model

from wignerci.methods.declaration import Keys, Method
from wignerci.methods.table import METHODS
from wignerci.notation.formula import parse_formula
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
    nodes: PerAxis[Annotated[int, Field(ge=1, le=MAX_NODES)]]
    order: Annotated[int, Field(ge=1, le=4)] = 1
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
    column: Text | None = None
    length_unit: str | None = None
    value_unit: str | None = None


class InteractionTable(_Interactions):
    kind: Literal[*INTERACTIONS] | None = None  # type: ignore[valid-type]
    strength: NotNegative = 1.0


class FieldTable(Table):
    magnetic: Annotated[Real, Kind.FIELD] = 0.0


class SolverTable(_MethodKeys):
    method: Literal[*METHODS] = "selected"  # type: ignore[valid-type]
    states: Annotated[int, Field(ge=1, le=MAX_STATES)] = 1
    tolerance: Annotated[Positive, Kind.ENERGY] = 1e-4
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    max_steps: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    max_time: Positive | None = None
    max_memory: Positive | None = None


# These say when to stop, and not what is solved, so a run may be resumed under other values.
LIMITS = ("tolerance", "max_steps", "max_time", "max_memory")


class Spec(Table):
    """With a `material`, numbers are in nm, meV and tesla."""

    system: SystemTable
    material: MaterialTable | None = None
    mesh: MeshTable
    potential: PotentialTable
    interaction: InteractionTable = InteractionTable()
    field: FieldTable = FieldTable()
    solver: SolverTable = SolverTable()
    _samples: "Samples | None" = PrivateAttr(None)

    @property
    def samples(self) -> "Samples | None":
        """The data of `potential.file`."""
        return self._samples

    @property
    def energy_unit(self) -> str:
        return "meV" if self.material else "hartree"

    @property
    def length_unit(self) -> str:
        return "nm" if self.material else "bohr"

    @property
    def method(self) -> Method:
        return METHODS[self.solver.method]

    def method_keys(self) -> Keys:
        keys = self.method.keys
        return keys(**{key.name: getattr(self.solver, key.name) for key in fields(keys)})

    def term(self, table: str) -> tuple[Form, Any]:
        """The form of the potential or the interaction, and what it is built from."""
        form = self.form(table)
        value = getattr(getattr(self, table), form.key, None)
        if form.key == "formula":
            variables = terms.variables_of(table, self.system.dimension)
            return form, parse_formula(str(value), variables, self.potential.parameters or {})
        return form, value if form.build else self.samples

    def form(self, table: str) -> Form:
        if table == "interaction":
            return INTERACTIONS[str(self.interaction.kind)]
        return next(form for form in POTENTIALS if getattr(self.potential, form.key) is not None)

    def per_axis(self, values: list[Item]) -> list[Item]:
        return values * (self.system.dimension // len(values))

    def box(self) -> list[tuple[float, float]]:
        """The two ends of each axis."""
        assert self.mesh.half_width, "The potential's file has not been read."
        sides = zip(*map(self.per_axis, (self.mesh.center, self.mesh.half_width)), strict=True)
        return [(center - half, center + half) for center, half in sides]

    def changed(self, table: str, **values: Any) -> "Spec":
        """The same with other values in one table. They are not checked."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=values)})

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
        if self.material is None:
            return spec.changed("system", alpha=self.system.alpha or 1.0)
        listed = MATERIALS.get(self.material.name or "", {"g_factor": 0.0})
        return spec.changed("material", **listed | self.material.model_dump(exclude_none=True))

    def flattened(self) -> dict[str, Any]:
        """Every value that is set, by the name that `--set` knows it by."""
        tables = self.model_dump(exclude_none=True)
        tables["potential.parameters"] = tables["potential"].pop("parameters", {})
        return {f"{name}.{key}": x for name, table in tables.items() for key, x in table.items()}

    def value_of(self, path: str) -> Any:
        """`None` if it is not set. A parameter's name may be in another letter case."""
        values = self.flattened()
        in_any_case = {key.casefold(): value for key, value in values.items()}
        return values.get(path, in_any_case.get(path.casefold()))

    def differences(self, other: "Spec") -> dict[str, tuple[Any, Any]]:
        """The keys, other than limits, in which two specs differ, with both values.

        A potential's file counts by its data, and not by its name.
        """
        ours, theirs = self.flattened(), other.flattened()
        ignored = [f"solver.{key}" for key in LIMITS]
        if self.samples == other.samples:
            ignored += [
                f"potential.{key}" for key in ("file", "column", "length_unit", "value_unit")
            ]
        elif ours.get("potential.file") == theirs.get("potential.file"):
            theirs["potential.file"] += " with other data"
        return {
            key: (ours.get(key), theirs.get(key))
            for key in ours | theirs
            if ours.get(key) != theirs.get(key) and key not in ignored
        }


TABLES: dict[str, type[Table]] = {
    "system": SystemTable,
    "material": MaterialTable,
    "mesh": MeshTable,
    "potential": PotentialTable,
    "interaction": InteractionTable,
    "field": FieldTable,
    "solver": SolverTable,
}
