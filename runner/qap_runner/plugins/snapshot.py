"""Copies of a user's object as `prepare` left it, so that no start sees anything of another."""

import ctypes
import io
import pickle
import random
import threading
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from qap_heuristics.instance import Instance

_PLAIN = {type(None), bool, int, float, complex, str, bytes}
_CONTAINERS = {list, tuple, dict, set}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_GLOBAL_GENERATORS = (vars(random)["_inst"], vars(np.random.mtrand)["_rand"])
_SHARED = (
    *(type, ModuleType, Instance, io.IOBase, ctypes.CDLL, vars(ctypes)["_CFuncPtr"]),
    *(type(threading.Lock()), type(threading.RLock())),
)
_OWN_PICKLING = {"__getstate__", "__reduce__", "__reduce_ex__"}


class Uncopyable(Exception):
    """A copy would fail, or would not behave as the original does."""


class Snapshot:
    """A pickle in memory, since loading one is many times faster than `copy.deepcopy`.

    Code, open files, the instance and read-only arrays are shared among the copies.
    """

    def __init__(self, heuristic: object) -> None:
        members = (member for kind in type(heuristic).__mro__[:-1] for member in vars(kind).items())
        if any(key in _OWN_PICKLING and one.__module__ != "dataclasses" for key, one in members):
            raise Uncopyable  # such methods leave out what `prepare` made
        file = io.BytesIO()
        pickler = _Pickler(file, 4)
        try:
            # The list of generators fills while the object is written.
            pickler.dump((heuristic, pickler.generators))
            self._pickle, self._shared = file.getvalue(), pickler.shared
            self.copy()
        except Exception:  # whatever the objects in it raise
            raise Uncopyable from None

    def copy(self) -> tuple[Any, list[Any]]:
        """The object, and the random generators that it holds."""
        unpickler = _Unpickler(io.BytesIO(self._pickle))
        unpickler.shared = self._shared
        copied: tuple[Any, list[Any]] = unpickler.load()
        return copied


class _Unpickler(pickle.Unpickler):
    shared: list[Any]

    def persistent_load(self, number: int) -> Any:
        return self.shared[number]


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, protocol: int) -> None:
        super().__init__(file, protocol)
        self.shared: list[Any] = []
        self.generators: list[Any] = []
        self._array_by_memory: dict[int, Any] = {}

    def persistent_id(self, value: Any) -> int | None:
        if type(value) in _PLAIN or type(value) in _CONTAINERS:
            return None
        if isinstance(value, np.ndarray):
            self._check_array(value)
        if _is_shared(value):
            self.shared.append(value)
            return len(self.shared) - 1
        if isinstance(value, FunctionType):
            raise Uncopyable  # a closure would go on using the original's data
        if isinstance(value, _GENERATORS) and not any(value is one for one in self.generators):
            self.generators.append(value)
        return None

    def _check_array(self, array: Any) -> None:
        """Copies would not share memory as views do, nor keep strides that code is compiled for."""
        owner = array.base if isinstance(array.base, np.ndarray) else array
        other = self._array_by_memory.setdefault(id(owner), array)
        if other is not array and (other.flags.writeable or array.flags.writeable):
            raise Uncopyable
        if array.flags.writeable and not array.flags.forc:
            raise Uncopyable


def _is_shared(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return not value.flags.writeable
    if isinstance(value, FunctionType):
        return "<locals>" not in value.__qualname__ or all(
            type(held) in _PLAIN or (not isinstance(held, FunctionType) and _is_shared(held))
            for held in _captured(value)
        )
    return (
        isinstance(value, _SHARED)
        or type(value) is object  # a sentinel
        or type(value).__module__ == "numba.core.registry"  # a compiled function
        or any(value is generator for generator in _GLOBAL_GENERATORS)
    )


def _captured(function: FunctionType) -> Iterator[Any]:
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents
