"""A vector is LANES floats that compiled code adds and multiplies as one number.

The recursion is written once, for a float or a vector. Loops over lanes would leave its running sums in
memory, and cost more to enter than to run.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

Number = Any  # a float, or a vector

_MACHINE_TYPE = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"lanes{LANES}")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, _MACHINE_TYPE)


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda context: lambda a, b: _VECTOR if a == b == _VECTOR else None)
    lower_builtin(operation, _VECTOR, _VECTOR)(
        lambda context, builder, signature, args: getattr(builder, instruction)(*args, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.mul, "fmul")
_define(operator.imul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, args[2].type.as_pointer()), [args[1]])


def _load(typing_context: Any, array: Any, index: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return like(array, types.int64, like), generate


def _store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, value), generate


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_MACHINE_TYPE(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _vector(typing_context: Any, value: Any) -> Any:
    return _VECTOR(types.float64), lambda context, builder, signature, args: _repeated(builder, args[0])


def _constant(typing_context: Any, value: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeated(builder, args[0]) if like == _VECTOR else args[0]

    return like(types.float64, like), generate


load: Any = intrinsic(_load)  # (array, i, like): the i-th number of a flat array, as wide as `like`
store: Any = intrinsic(_store)  # (array, i, number)
vector: Any = intrinsic(_vector)  # (float): it, in every lane
constant: Any = intrinsic(_constant)  # (float, like): it, as wide as `like`
