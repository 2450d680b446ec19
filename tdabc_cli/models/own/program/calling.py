"""Compiled code calls a function, or reads a record, that it knows only by its address."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tdabc_cli.engine.jit import Record, inline

GENERATOR = numba.typeof(np.random.default_rng(0))
# Numba's options for a function that only compiled code calls, and that may allocate, as users' do.
ALLOCATING: dict[str, Any] = {
    "_nrt": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


def _call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the function at an address with a tuple of its arguments. What it raises passes through."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, list(arguments)
        function_type = convention.get_function_type(types.float64, kinds)
        pointer = builder.inttoptr(values[0], ir.PointerType(function_type))
        unpacked = cgutils.unpack_tuple(builder, values[1])
        for i, kind in enumerate(kinds):
            if isinstance(kind, types.NumPyRandomGeneratorType | types.Array):
                # The caller keeps it alive, and counting its references would cost more than the call.
                borrowed = context.make_helper(builder, kind, unpacked[i])
                borrowed.meminfo = cgutils.get_null_value(borrowed.meminfo.type)
                unpacked[i] = borrowed._getvalue()
        status, result = convention.call_function(builder, pointer, types.float64, kinds, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(address, arguments), generate


call: Callable[[int, tuple], float] = intrinsic(_call)  # type: ignore[assignment]


def record_reader(dtype: np.dtype) -> Callable[[int], Record]:
    """Make a compiled function that gives the record of this type at an address."""
    kind = numba.from_dtype(dtype)

    def record_at(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(kind))

        return kind(types.int64), generate

    return intrinsic(record_at)  # type: ignore[return-value]


def compiled_address(dispatcher: Any, arguments: tuple) -> int:
    """Compile a function that takes these types and returns a float, and give the address for `call`."""
    if arguments not in dispatcher.overloads:
        dispatcher.compile(numba.float64(*arguments))
    result = dispatcher.overloads[arguments]
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@inline
def address_of(rows: np.ndarray, row: int) -> int:
    """Return the memory address of a row, which an adapter takes as a record."""
    return int(np.int64(rows.ctypes.data)) + row * rows.strides[0]
