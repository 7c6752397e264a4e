"""The tables of a run spec. Each field is checked alone here; `rules` checks them together."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PrivateAttr

from wignerci.spec.materials import MATERIALS, MaterialName

if TYPE_CHECKING:
    from wignerci.model.samples import Samples

# The paper's symbols, which may stand in for these keys.
ALIASES = {("system", "N"): "electrons", ("mesh", "L"): "half_width", ("solver", "K"): "batch"}

MAX_ELECTRONS = 40
MAX_NODES = 2000
MAX_STATES = 100
DEFAULT_SOFTENING = 0.01
# A potential is given by exactly one of these keys.
POTENTIAL_KEYS = ("omega", "formula", "file", "confinement")
# The key that each kind of interaction takes.
INTERACTION_KEYS = {
    "soft-coulomb": "softening",
    "wire": "width",
    "yukawa": "screening",
    "formula": "formula",
}

Item = TypeVar("Item")
PerAxis = Annotated[
    list[Item],
    Field(min_length=1, max_length=2),
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    PlainSerializer(lambda values: values[0] if len(set(values)) == 1 else values),
]
# Beyond these magnitudes, products of a few inputs leave the range of floating-point numbers.
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
NotNegative = Annotated[float, Field(ge=0, le=1e12)]
Real = Annotated[float, Field(ge=-1e12, le=1e12)]
# A formula or a column's name may be just a number.
Text = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]
Count = Annotated[int, Field(ge=1, lt=2**31)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class SystemTable(Table):
    dimension: Annotated[int, Field(ge=1, le=2)]
    electrons: Annotated[int, Field(ge=1, le=MAX_ELECTRONS)]
    alpha: Positive | None = None
    spin: NotNegative | None = None


class MeshTable(Table):
    half_width: PerAxis[Positive] | None = None
    nodes: PerAxis[Annotated[int, Field(ge=1, le=MAX_NODES)]]
    order: Annotated[int, Field(ge=1, le=4)] = 1
    center: PerAxis[Real] = [0.0]


class MaterialTable(Table):
    name: MaterialName | None = None
    mass: Positive | None = None
    permittivity: Positive | None = None
    g_factor: Real | None = None


class PotentialTable(Table):
    omega: NotNegative | None = None
    confinement: PerAxis[NotNegative] | None = None
    formula: Text | None = None
    parameters: dict[str, float] | None = None
    file: str | None = None
    column: Text | None = None
    length_unit: str | None = None
    value_unit: str | None = None


class InteractionTable(Table):
    kind: Literal["coulomb", "soft-coulomb", "wire", "yukawa", "formula"] | None = None
    softening: Positive | None = None
    width: Positive | None = None
    screening: Positive | None = None
    formula: Text | None = None
    strength: NotNegative = 1.0


class FieldTable(Table):
    magnetic: Real = 0.0


class SolverTable(Table):
    method: Literal["selected", "fci", "contracted", "hartree-fock"] = "selected"
    start: Literal["classical", "hartree-fock"] = "classical"
    relax: bool = True
    delta: Positive | None = None
    batch: Count | None = None
    compression: NotNegative = 5e-7
    orbitals: Count | None = None
    unrestricted: bool = False
    states: Annotated[int, Field(ge=1, le=MAX_STATES)] = 1
    tolerance: Positive = 1e-4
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
        kind = self.interaction.kind or default_interaction(self.system.dimension)
        softening = self.interaction.softening or DEFAULT_SOFTENING
        spec = self.changed(
            "interaction", kind=kind, softening=softening if kind == "soft-coulomb" else None
        )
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


def default_interaction(dimension: int) -> str:
    return "soft-coulomb" if dimension == 1 else "coulomb"


def variables_of(table: str, dimension: int) -> list[str]:
    """Those of the formula in a table."""
    return [*"xy"[:dimension], "r"] if table == "potential" else ["r"]
