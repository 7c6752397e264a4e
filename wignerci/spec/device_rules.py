"""Rules for the potential, the interaction, the material and the field. See `rules`."""

import keyword
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wignerci.notation.formula import parse_condition, parse_formula
from wignerci.notation.units import Kind, find_unit, unit_names
from wignerci.runtime.errors import InputError
from wignerci.spec.terms import INTERACTIONS, POTENTIALS, default_interaction, variables_of

Values = Mapping[str, Any]


def _one_potential(values: Values) -> Iterator[str]:
    given = [form.key for form in POTENTIALS if values[f"potential.{form.key}"] is not None]
    if not given:
        first, *others = (form.key for form in POTENTIALS)
        yield f"potential.{first}: is required, or else one of {', '.join(others)}."
    if len(given) > 1:
        yield f"potential.{given[1]}: cannot stand beside potential.{given[0]}. Keep one."


def _the_center_has_a_box(values: Values) -> Iterator[str]:
    if values["mesh.half_width"] is None and values["mesh.center"] not in (0, [0], [0, 0]):
        yield "mesh.center: needs mesh.half_width. Without both, the program finds the box."


def _file_keys_have_a_use(values: Values) -> Iterator[str]:
    for key in ("column", "length_unit", "value_unit"):
        if values[f"potential.{key}"] is not None and values["potential.file"] is None:
            yield f"potential.{key}: has no meaning without potential.file."
    for key in "xy":
        if values[f"potential.{key}"] is not None and values["potential.values"] is None:
            yield f"potential.{key}: has no meaning without potential.values."
    if values["potential.y"] is not None and values["system.dimension"] == 1:
        yield "potential.y: needs system.dimension = 2."


def _file_units_are_known(values: Values) -> Iterator[str]:
    for key, kinds in (("length_unit", [Kind.LENGTH]), ("value_unit", [Kind.ENERGY, Kind.VOLTAGE])):
        if (name := values[f"potential.{key}"]) is None:
            continue
        if (unit := find_unit(name)) is None or unit.kind not in kinds:
            yield f'potential.{key}: must be one of {unit_names(*kinds)}, not "{name[:40]}".'
        elif not values["material"]:
            yield f"potential.{key}: needs a [material] table. Without one, numbers have no units."


def _formulas_can_be_read(values: Values) -> Iterator[str]:
    parameters = values["potential.parameters"] or {}
    for name in parameters:
        reserved = name in ("x", "y", "r", "pi") or (keyword.iskeyword(name) and name != "lambda")
        if reserved or not name.isidentifier():
            yield f"potential.parameters.{name}: cannot be the name of a constant. Rename it."
    for table in ("interaction", "potential"):
        if (text := values[f"{table}.formula"]) is not None:
            try:
                parse_formula(
                    str(text), variables_of(table, values["system.dimension"]), parameters
                )
            except InputError as error:
                yield f"{table}.formula: {error}"


def _regions_are_conditions(values: Values) -> Iterator[str]:
    variables = variables_of("regions", values["system.dimension"])
    for name, text in values["regions"].items():
        if not re.fullmatch(r"[\w-]{1,60}", name):
            yield f"regions.{name[:60]}: a name may hold only letters, digits, _ and -. Rename it."
        try:
            parse_condition(str(text), variables, values["potential.parameters"] or {})
        except InputError as error:
            yield f"regions.{name}: {error}"


def _kind(values: Values) -> str:
    return values["interaction.kind"] or default_interaction(values["system.dimension"])


def _the_interaction_has_its_key(values: Values) -> Iterator[str]:
    kind = _kind(values)
    for owner, form in INTERACTIONS.items():
        given = (key := form.key) and values[f"interaction.{key}"] is not None
        if given and key != INTERACTIONS[kind].key:
            yield (
                f'interaction.{key}: has no meaning for kind = "{kind}". Remove it, or set '
                f'kind = "{owner}".'
            )
        elif kind == owner and key and not (given or form.default):
            yield f'interaction.{key}: is required for kind = "{kind}".'


def _integrals_are_finite(values: Values) -> Iterator[str]:
    if not INTERACTIONS[kind := _kind(values)].singular or values["system.dimension"] != 1:
        return
    if values["system.spin"] != values["system.electrons"] / 2:
        yield (
            f'interaction.kind: in 1D the integrals of "{kind}" diverge unless all spins are '
            'parallel. Use "soft-coulomb", "wire" or "formula", or set system.spin to half the '
            "number of electrons."
        )


def _the_material_is_whole(values: Values) -> Iterator[str]:
    if not values["material"]:
        return
    if values["system.alpha"] is not None:
        yield "system.alpha: has no meaning with [material], whose mass sets it. Remove it."
    for key in ("mass", "permittivity"):
        if values["material.name"] is None and values[f"material.{key}"] is None:
            yield f"material.{key}: is required, unless material.name gives it."


def _the_field_is_in_2d(values: Values) -> Iterator[str]:
    if values["field.magnetic"] and values["system.dimension"] == 1:
        yield "field.magnetic: needs system.dimension = 2."


DEVICE_RULES: tuple[Callable[[Values], Iterator[str]], ...] = (
    _one_potential,
    _the_center_has_a_box,
    _file_keys_have_a_use,
    _file_units_are_known,
    _formulas_can_be_read,
    _regions_are_conditions,
    _the_interaction_has_its_key,
    _integrals_are_finite,
    _the_material_is_whole,
    _the_field_is_in_2d,
)
