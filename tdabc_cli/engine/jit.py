"""Declare compiled code.

Compiled code allocates nothing, so Numba's reference counting is switched off: it would otherwise cost an
atomic operation for every array in every call.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from numba.core import event

from tdabc_cli.engine.cache import CodeCache
from tdabc_cli.engine.linking import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields compiled code reads as attributes

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_UNWRAPPED: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _UNWRAPPED | {"pipeline_class": InnerCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return cached(numba.njit(nogil=True, **_OPTIONS)(function), function.__module__, allocates=False)


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls. It must not be recursive."""
    return numba.njit(**_INNER_OPTIONS)(function)


def allocating(function: Function) -> Function:
    """Compile a `routine` that may allocate."""
    options: dict[str, Any] = _INNER_OPTIONS | {"_nrt": True}
    return numba.njit(**options)(function)


def addressed(function: Function) -> Function:
    """Compile a function that compiled code calls through its address. It is cached on disk."""
    return cached(numba.njit(**_UNWRAPPED)(function), function.__module__)


def inline(function: Function) -> Function:
    """Compile a `routine` that is small and hot enough to copy into its callers."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)


def macro(function: Function) -> Function:
    """Compile an `inline` that is expanded before typing.

    It must be, to return records in a tuple. It also saves compile time on the way down to a large routine,
    which LLVM would optimise again in every `inline` above it.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def cached(dispatcher: Any, module: str, allocates: bool = True) -> Any:
    """Keep a dispatcher's machine code on disk, until `module` or something that it imports changes."""
    if hasattr(dispatcher, "py_func"):  # under NUMBA_DISABLE_JIT it is a plain function
        dispatcher._cache = CodeCache(dispatcher.py_func, module, allocates)
    return dispatcher


@contextmanager
def announcing_compile(notify: Callable[[str], None]) -> Iterator[None]:
    """Say so once, if anything in the block has to be compiled rather than loaded."""
    pending = ["Compiling. This takes up to a minute, and only the first time."]

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if pending:
                notify(pending.pop())

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
