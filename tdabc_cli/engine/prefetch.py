"""Let compiled code ask for memory before it is needed, where the processor could not guess the address."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CACHE_LINE = 64  # bytes
_READ, _KEEP_NEAR, _DATA = 0, 3, 1  # the settings of llvm.prefetch


def _prefetch(typing_context: Any, array: Any, index: Any, offset: Any) -> Any:
    """Start to fetch the memory `offset` bytes into array[index]. Out of bounds, nothing happens."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        held = context.make_array(array)(context, builder, args[0])
        distance = builder.add(builder.mul(args[1], builder.extract_value(held.strides, 0)), args[2])
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.inttoptr(builder.add(builder.ptrtoint(held.data, distance.type), distance), pointer)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(hint, [address, word(_READ), word(_KEEP_NEAR), word(_DATA)])

    return types.void(array, types.intp, types.intp), generate


prefetch: Any = intrinsic(_prefetch)
