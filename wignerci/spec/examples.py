"""The commented specs of `configs/`, which a built package carries with it."""

from pathlib import Path

from wignerci.errors import InputError

DEFAULT_EXAMPLE = "wire-4"


def examples() -> dict[str, Path]:
    packaged = Path(__file__).parent / "configs"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def write_example(name: str, path: Path | None) -> Path:
    """Copy an example to `path`, by default its own name in this folder. Nothing is overwritten."""
    known = examples()
    source = known.get(name.removesuffix(".toml"))
    if source is None:
        raise InputError(f"there is no example {name!r}. The examples are {', '.join(known)}.")
    path = path or Path(source.name)
    try:
        with path.open("xb") as file:
            file.write(source.read_bytes())
    except FileExistsError as error:
        raise InputError("exists already. Give another name with -o.", file=path) from error
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}.", file=path) from error
    return path
