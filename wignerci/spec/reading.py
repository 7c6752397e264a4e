"""From TOML text to a validated spec, and back."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli
import tomli_w
from pydantic import ValidationError

from wignerci.errors import InputError
from wignerci.notation.text import decode, read_bytes
from wignerci.spec.messages import explain, key_of
from wignerci.spec.models import ALIASES, TABLES, Spec
from wignerci.spec.quantities import convert_quantities
from wignerci.spec.rules import broken_rules

MAX_SPEC_BYTES = 2**20
_HOW_TO_SET = "write table.key=value, such as system.alpha=0.5."


def read_spec(path: Path, overrides: Sequence[str] = ()) -> Spec:
    """The spec in a file, with each `table.key=value` of `overrides` put in, and with its data."""
    return spec_from(read_tables(path), path.parent, parse_overrides(overrides))


def read_tables(path: Path) -> dict[str, Any]:
    if _is_hdf5(path):
        raise InputError("is a result file, not a spec. `wignerci show` reads results.")
    return _tables(decode(read_bytes(path, MAX_SPEC_BYTES)))


def spec_from(
    tables: Mapping[str, Any],
    folder: Path,
    overrides: Mapping[str, Any],
    files: dict[str, Spec] | None = None,
) -> Spec:
    """With its data, from a file relative to `folder`. `files` remembers what has been read."""
    spec = validate_spec(tables, overrides)
    if spec.potential.file is None:
        return spec
    from wignerci.spec.potential_file import with_file_data

    path = folder / os.path.expanduser(spec.potential.file)
    return with_file_data(spec, path, {} if files is None else files)


def _is_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # Looking into a pipe would use it up.
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    return False


def parse_spec(text: str, overrides: Sequence[str] = ()) -> Spec:
    return validate_spec(_tables(text), parse_overrides(overrides))


def parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    """From each `table.key=value`, the key and the value."""
    values = {}
    for override in overrides:
        path, equals, text = (part.strip() for part in override.partition("="))
        if not equals:
            raise InputError(f"--set {override}: {_HOW_TO_SET}")
        values[path.replace('"', "")] = _value(text)
    return values


def canonical_key(path: str) -> str:
    name, _, key = path.partition(".")
    return f"{name}.{ALIASES.get((name, key), key)}"


def validate_spec(tables: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Spec:
    """Raises `InputError` with all the mistakes at once."""
    raw: dict[str, Any] = {name: {} for name in TABLES if name != "material"}
    raw |= {name: dict(t) if isinstance(t, Mapping) else t for name, t in tables.items()}
    mistakes = _replace_aliases(raw) + _apply(overrides or {}, raw)
    raw.pop("sweep", None)  # It is read by `sweep_table`.
    unconverted = convert_quantities(raw)
    mistakes += unconverted.values()
    spec, faulty = None, set()
    try:
        spec = Spec.model_validate(raw)
    except ValidationError as failure:
        faulty = {key_of(error) for error in failure.errors()}
        findings = (error for error in failure.errors() if key_of(error) not in unconverted)
        mistakes += dict.fromkeys(map(explain, findings))
    values = {"material": "material" in raw} | {
        f"{name}.{key}": raw.get(name, {}).get(key, field.default)
        for name, model in TABLES.items()
        for key, field in model.model_fields.items()
        if not faulty & {name, f"{name}.{key}"}
    }
    mistakes += broken_rules(values)
    if mistakes or spec is None:
        raise InputError(*mistakes)
    return spec.resolved()


def with_overrides(spec: Spec, overrides: Sequence[str]) -> Spec:
    """Checked anew. Its data is kept, so the box and the file must stay as they are."""
    changed = parse_spec(spec_to_toml(spec), overrides)
    return changed if spec.samples is None else changed.with_samples(spec.samples)


def spec_to_toml(spec: Spec) -> str:
    return tomli_w.dumps(spec.model_dump(exclude_none=True))


def _replace_aliases(raw: dict[str, Any]) -> list[str]:
    mistakes = []
    for (name, alias), key in ALIASES.items():
        if isinstance(table := raw[name], dict) and alias in table:
            if key in table:
                mistakes.append(f"{name}.{alias}: means {key}, which is given too. Keep one.")
            table.setdefault(key, table.pop(alias))
    return mistakes


def _tables(text: str) -> dict[str, Any]:
    try:
        return tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}.") from error


def _apply(overrides: Mapping[str, Any], raw: dict[str, Any]) -> list[str]:
    mistakes, parameters = [], {}
    for path, value in overrides.items():
        name, _, key = canonical_key(path).partition(".")
        if not (name and key):
            mistakes.append(f"--set {path}: {_HOW_TO_SET}")
        elif isinstance(table := raw.setdefault(name, {}), dict):
            if name == "potential" and key.startswith("parameters."):
                parameters[key.removeprefix("parameters.")] = value
            else:
                table[key] = value
    return mistakes + _set_parameters(parameters, raw)


def _set_parameters(parameters: dict[str, Any], raw: dict[str, Any]) -> list[str]:
    """A name that neither the spec nor a formula knows is misspelt, and would change nothing."""
    if not parameters or not isinstance(known := raw["potential"].get("parameters", {}), dict):
        return []
    raw["potential"]["parameters"] = known | parameters
    formulas = [table.get("formula") for table in raw.values() if isinstance(table, dict)]
    return [
        f"potential.parameters.{name}: no formula uses it. The spec has: {', '.join(known)}."
        for name in parameters
        if name not in known and name not in re.findall(r"\w+", str(formulas))
    ]


def _value(text: str) -> Any:
    """A TOML value if it is one. Otherwise a number such as `.5`, or text without its quotes."""
    try:
        return tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text
