"""Finite-element configuration interaction for a few strongly interacting electrons.

These four names are the whole Python interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from wignerci.runtime.errors import InputError

if TYPE_CHECKING:
    from wignerci.api import Result, load, run

__version__ = "0.2.0"
__all__ = ["InputError", "Result", "load", "run"]


def __getattr__(name: str) -> Any:
    """The solvers load on first use, so that `--help` and a spec's mistakes need not wait."""
    if name not in __all__:
        raise AttributeError(f"module 'wignerci' has no attribute {name!r}")
    from wignerci import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
