"""A record that Python and compiled code share, passed as one pointer.

Passing tuples of arrays costs seven words and a reference count for each array at each call, which
is more than a whole move on a small instance.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, mviewbuf, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, unbox
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def _address(array: NDArray[Any]) -> int:
    """Three times as fast as `array.ctypes.data`, which would be a fifth of a very short start."""
    return int(mviewbuf.memoryview_get_buffer(array, True))


class Address(int):
    """A place in this process's memory: a function's, or that of a block whose type is hidden."""

    block: "Block | None"

    def __new__(cls, value: int = 0, block: "Block | None" = None) -> "Address":
        address = super().__new__(cls, value if block is None else block._address)
        address.block = block
        return address


class Block:
    """Named fields: ints, floats, C-contiguous arrays and other blocks.

    Both sides read and assign the numbers as attributes. Compiled code sees an array as a pointer.
    Read-only arrays are constants; the rest, with the numbers, is the state that `arrays` lists.
    """

    def __init__(self, **fields: Any) -> None:
        integers = np.zeros(len(fields), np.int64)
        floats = integers.view(np.float64)
        numbers: dict[str, tuple[NDArray[Any], int]] = {}
        kinds: list[Any] = []
        for slot, (name, value) in enumerate(fields.items()):
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise ValueError(f"{name} is not contiguous")
                integers[slot] = _address(value)
                kinds.append(value.dtype)
            elif isinstance(value, Block):
                integers[slot] = value._address
                kinds.append(value._numba_type_.name)
            else:
                home = floats if isinstance(value, float) else integers
                home[slot] = value
                kinds.append(home.dtype.kind)
                if not isinstance(value, Address):
                    numbers[name] = (home, slot)
        self.__dict__.update(
            {name: value for name, value in fields.items() if name not in numbers},
            _fields=tuple(fields),
            _numbers=numbers,
            _slots=integers,
            _address=_address(integers),
            _numba_type_=_block_type(tuple(fields), tuple(kinds)),
        )

    def __getattr__(self, name: str) -> Any:
        try:
            home, slot = self.__dict__["_numbers"][name]
        except KeyError:
            raise AttributeError(name) from None
        return home.item(slot)

    def __setattr__(self, name: str, value: Any) -> None:
        home, slot = self._numbers[name]
        home[slot] = value

    def __reduce__(self) -> Any:
        raise TypeError("a Block holds addresses, so it cannot be copied or pickled")

    def arrays(self, seen: set[int] | None = None) -> Iterator[NDArray[Any]]:
        """Views of all that can change, nested blocks included, in a fixed order."""
        seen = set() if seen is None else seen
        seen.add(id(self))
        for name in self._fields:
            value = self.__dict__.get(name)
            if isinstance(value, Address):
                value = value.block
            if name in self._numbers:
                home, slot = self._numbers[name]
                yield home[slot : slot + 1]
            elif isinstance(value, Block) and id(value) not in seen:
                yield from value.arrays(seen)
            elif isinstance(value, np.ndarray) and value.flags.writeable:
                yield value


def round_up(size: int, step: int) -> int:
    return -(-size // step) * step


def aligned(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + _CACHE_LINE, np.uint8)
    skip = -_address(raw) % _CACHE_LINE
    return raw[skip : skip + length].view(dtype)


def constant(values: NDArray[Any], dtype: DTypeLike | None = None) -> NDArray[Any]:
    """An aligned, flat, read-only copy."""
    copy = aligned(values.size, values.dtype if dtype is None else dtype)
    copy.reshape(values.shape)[...] = values
    copy.flags.writeable = False
    return copy


class BlockType(types.Type):
    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"Block{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


_TYPES: dict[str, Any] = {"i": types.int64, "f": types.float64}


@cache
def _block_type(names: tuple[str, ...], kinds: tuple[Any, ...]) -> BlockType:
    members = [_TYPES[k] if isinstance(k, str) else types.CPointer(from_dtype(k)) for k in kinds]
    block = BlockType(dict(zip(names, members, strict=True)))
    _TYPES[block.name] = block
    return block


register_model(BlockType)(models.OpaqueModel)


def unbox_address(obj: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(obj, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return pointer


@unbox(BlockType)
def _unbox(kind: BlockType, obj: Any, c: Any) -> Any:
    return NativeValue(unbox_address(obj, c))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, kind: BlockType, name: str) -> Any:
        return kind.fields.get(name)


def _slot(context: Any, builder: Any, kind: BlockType, block: Any, name: str) -> Any:
    offset = cgutils.intp_t(8 * list(kind.fields).index(name))
    member = context.get_value_type(kind.fields[name])
    return builder.bitcast(builder.gep(block, [offset]), member.as_pointer())


@lower_getattr_generic(BlockType)
def _get(context: Any, builder: Any, kind: BlockType, block: Any, name: str) -> Any:
    return builder.load(_slot(context, builder, kind, block, name))


@lower_setattr_generic(BlockType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, given = signature.args
    value = context.cast(builder, args[1], given, kind.fields[name])
    builder.store(value, _slot(context, builder, kind, args[0], name))


def address_of(function: Any, *arguments: Any) -> Address:
    """Compile a `callback` for these blocks and numbers, for use with `call`."""
    kinds = tuple(getattr(value, "_numba_type_", types.int64) for value in arguments)
    function.compile(kinds)
    if (result := function.overloads.get(kinds)) is None:  # in a dry run
        return Address()
    return Address(result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name))


@intrinsic
def call(typing: Any, function: Any, block: Any, other: Any, a: Any, b: Any) -> Any:
    """Call the `callback` at address `function` with a block, a block's address and two ints."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, word = cgutils.voidptr_t, ir.IntType(64)
        shape = ir.FunctionType(pointer, [pointer, pointer, word, word])
        target = builder.inttoptr(args[0], shape.as_pointer())
        builder.call(target, [args[1], builder.inttoptr(args[2], pointer), args[3], args[4]])
        return context.get_dummy_value()

    return types.none(types.int64, block, types.int64, types.int64, types.int64), generate


@intrinsic
def shifted(typing: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` entries on: a row of a matrix."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return pointer(pointer, types.int64), generate
