"""From TOML text to a validated spec, and back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli
import tomli_w
from pydantic import ValidationError

from wignerci.errors import InputError
from wignerci.spec.messages import explain, key_of
from wignerci.spec.models import ALIASES, TABLES, Spec
from wignerci.spec.rules import broken_rules

MAX_SPEC_BYTES = 2**20


def read_spec(path: Path, overrides: Sequence[str] = ()) -> Spec:
    """The spec in a file, with each `table.key=value` of `overrides` put in."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from error
    if data.startswith(b"\x89HDF"):
        raise InputError("is a result file, not a spec. `wignerci show` reads results.")
    if len(data) > MAX_SPEC_BYTES:
        raise InputError("is larger than 1 MiB, so it cannot be a spec.")
    return parse_spec(_decode(data), overrides)


def parse_spec(text: str, overrides: Sequence[str] = ()) -> Spec:
    try:
        tables = tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}.") from error
    return validate_spec(tables, overrides)


def validate_spec(tables: Mapping[str, Any], overrides: Sequence[str] = ()) -> Spec:
    """Raises `InputError` with all the mistakes at once."""
    raw: dict[str, Any] = {name: {} for name in TABLES}
    raw |= {name: dict(t) if isinstance(t, Mapping) else t for name, t in tables.items()}
    mistakes = _replace_aliases(raw) + _apply(overrides, raw)
    spec, faulty = None, set()
    try:
        spec = Spec.model_validate(raw)
    except ValidationError as failure:
        faulty = {key_of(error) for error in failure.errors()}
        mistakes += dict.fromkeys(explain(error) for error in failure.errors())
    values = {
        f"{name}.{key}": raw[name].get(key, field.default)
        for name, model in TABLES.items()
        for key, field in model.model_fields.items()
        if not faulty & {name, f"{name}.{key}"}
    }
    mistakes += broken_rules(values)
    if mistakes or spec is None:
        raise InputError(*mistakes)
    return spec.resolved()


def spec_to_toml(spec: Spec) -> str:
    return tomli_w.dumps(spec.model_dump(exclude_none=True))


def _decode(data: bytes) -> str:
    """Keys and values are ASCII, so a wrong guess at a code page can only garble comments."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    return data.decode("utf-8-sig", errors="replace")


def _replace_aliases(raw: dict[str, Any]) -> list[str]:
    mistakes = []
    for (name, alias), key in ALIASES.items():
        if isinstance(table := raw[name], dict) and alias in table:
            if key in table:
                mistakes.append(f"{name}.{alias}: means {key}, which is given too. Keep one.")
            table.setdefault(key, table.pop(alias))
    return mistakes


def _apply(overrides: Sequence[str], raw: dict[str, Any]) -> list[str]:
    mistakes = []
    for override in overrides:
        path, equals, text = (part.strip() for part in override.partition("="))
        name, _, key = path.partition(".")
        if not (equals and name and key):
            mistakes.append(f"--set {override}: write table.key=value, such as system.alpha=0.5.")
        elif isinstance(table := raw.setdefault(name, {}), dict):
            table[ALIASES.get((name, key), key)] = _value(text)
    return mistakes


def _value(text: str) -> Any:
    """A TOML value if it is one. Otherwise a number such as `.5`, or text without its quotes."""
    try:
        return tomli.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text
