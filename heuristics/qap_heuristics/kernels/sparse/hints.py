"""Hints to the compiler, for short loops whose branches and loads cannot be foreseen."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from qap_heuristics.kernels.jit import inlined as inlined

wide = cast(Callable[[Any], int], np.int64)
"""An entry of 32 bits as one of 64, so that a variable keeps one type."""


@intrinsic
def opaque(typing: Any, value: Any) -> Any:
    """The same integer. A loop that counts with it is neither unrolled nor vectorised."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.FunctionType(args[0].type, [args[0].type])
        return builder.asm(shape, "", "=r,0", args, side_effect=False)

    return types.int64(types.int64), generate


@intrinsic
def either(typing: Any, condition: Any, one: Any, other: Any) -> Any:
    """`one if condition else other`, for integers, with no branch."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        chosen = builder.select(*args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.boolean, types.int64, types.int64), generate


@intrinsic
def prefetch(typing: Any, pointer: Any, at: Any) -> Any:
    """Have an entry brought into the cache. It may lie past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        word = cgutils.int32_t
        shape = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(pointer, types.int64), generate


@intrinsic
def as_entry(typing: Any, pointer: Any, value: Any) -> Any:
    """`value` in the type of the array's entries, so that integer costs never pass a float."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.cast(builder, args[1], value, pointer.dtype)

    return pointer.dtype(pointer, value), generate
