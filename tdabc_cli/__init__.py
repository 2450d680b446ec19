"""Transdimensional approximate Bayesian computation for invasions along roads.

The names in `__all__` are the public Python API. Every module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tdabc_cli.errors import InputError, TdabcError

if TYPE_CHECKING:
    from tdabc_cli.api import load_chain, run
    from tdabc_cli.models.own.declarations import Move, Parameter

__version__ = "0.2.0"
__all__ = ["InputError", "Move", "Parameter", "TdabcError", "load_chain", "run"]

_HOMES = {
    "run": "tdabc_cli.api",
    "load_chain": "tdabc_cli.api",
    "Move": "tdabc_cli.models.own.declarations",
    "Parameter": "tdabc_cli.models.own.declarations",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `tdabc --help` stays quick."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
