"""A class of a notebook or script as the text of a module, with all that it uses.

Functions and classes are copied from their cells, and other globals are written with the values
that they have now. So the text changes when, and only when, something that the class uses does.
"""

import __future__

import ast
import base64
import builtins
import dataclasses
import inspect
import math
import pickle
from enum import Enum
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from qap_runner.commands.notebook.definitions import (
    class_definition,
    function_definition,
    import_path,
    is_importable,
    methods_of,
    names_read,
    plain_function,
    scope_of,
)
from qap_runner.errors import InputError

_MOST_LISTED = 1000  # entries of an array; a larger one is written as bytes
_MISSING = object()


class ModuleText:
    """`bound` has the live value of each name that the `text` defines."""

    def __init__(self, kind: type) -> None:
        self.bound: dict[str, Any] = {}
        self._imports: set[str] = set()
        self._statements: list[str] = []
        self._postponed: list[tuple[str, Any]] = []
        self._lazy_annotations = False
        self._bind(kind.__name__, kind)
        while self._postponed:
            self._bind(*self._postponed.pop(0))

    @property
    def text(self) -> str:
        future = ["from __future__ import annotations"] * self._lazy_annotations
        imports = "\n".join([*future, *sorted(self._imports)])
        return "\n\n\n".join(filter(None, [imports, *self._statements])) + "\n"

    def _bind(self, name: str, value: Any) -> None:
        if name in self.bound:
            if self.bound[name] is not value:
                raise InputError(
                    f"it uses two different things called {name}. If one is from an earlier run "
                    "of a cell, run the cells that use it again"
                )
            return
        self.bound[name] = value
        if isinstance(value, ModuleType):
            alias = "" if value.__name__ == name else f" as {name}"
            self._imports.add(f"import {value.__name__}{alias}")
        elif path := import_path(value):
            alias = "" if path[1] == name else f" as {name}"
            self._imports.add(f"from {path[0]} import {path[1]}{alias}")
        elif _is_defined(value):
            self._define(name, value)
        else:
            self._statements.append(f"{name} = {self._expression(value, name)}")

    def _define(self, name: str, value: Any) -> None:
        function = None if inspect.isclass(value) else plain_function(value)
        node = function_definition(function.__code__) if function else class_definition(value)
        if node is None:
            raise InputError(f"the source of {name} cannot be found")
        source, own = ast.unparse(node), getattr(node, "name", None)
        is_compiled_later = hasattr(value, "py_func") and not getattr(node, "decorator_list", ())
        if own not in (None, name):
            self._bind(own, function if is_compiled_later else value)
        else:
            self._bind_reads(source, function or value, own)
            self._statements.append(source if own else f"{name} = {source}")
        if is_compiled_later:  # as in `fast = njit(slow)`
            self._imports.add("import numba as _numba")
            options = self._expression(dict(sorted(value.targetoptions.items())), name)
            self._statements.append(f"{name} = _numba.jit(**{options})({own or name})")
        elif own not in (None, name):
            self._statements.append(f"{name} = {own}")

    def _bind_reads(self, source: str, value: Any, own: str | None) -> None:
        scope = scope_of(value)
        for function in methods_of(value) if inspect.isclass(value) else [value]:
            flag = function.__code__.co_flags & __future__.annotations.compiler_flag
            self._lazy_annotations |= bool(flag)
        for name, at_once in names_read(source).items():
            used = scope.get(name, _MISSING)
            if name == own or used is _MISSING or used is getattr(builtins, name, _MISSING):
                continue
            if name.startswith("__") and name.endswith("__"):
                continue  # the module has its own
            if inspect.isclass(used) and not at_once:  # it may be derived from this very class
                self._postponed.append((name, used))
            else:
                self._bind(name, used)
            if isinstance(used, ModuleType):
                self._import_submodules(source, name, used)

    def _import_submodules(self, source: str, name: str, package: ModuleType) -> None:
        """`import scipy.optimize` has left only the name `scipy`."""
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == name:
                inner = vars(package).get(node.attr)
                whole = f"{package.__name__}.{node.attr}"
                if name == package.__name__ and getattr(inner, "__name__", None) == whole:
                    self._imports.add(f"import {whole}")

    def _expression(self, value: Any, name: str) -> str:
        """Python for `value`, which is, or is a part of, the global `name`."""
        write, kind = partial(self._expression, name=name), type(value)
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or kind in (bool, int, float, str, bytes, range):
            return repr(value)
        if kind in (list, tuple):
            items = "".join(f"{write(item)}, " for item in value)
            return f"[{items}]" if kind is list else f"({items})"
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(map(write, value)))}])"
        if kind is dict:
            return f"{{{', '.join(f'{write(k)}: {write(v)}' for k, v in value.items())}}}"
        is_array = kind is np.ndarray and 0 < value.size <= _MOST_LISTED
        if is_array and value.dtype.kind in "biuf":
            self._imports.add("import numpy as _numpy")
            return f"_numpy.array({write(value.tolist())}, {value.dtype.name!r})"
        if kind is partial:
            self._imports.add("import functools as _functools")
            arguments = write((value.func, *value.args))
            return f"_functools.partial(*{arguments}, **{write(value.keywords)})"
        if is_importable(value) or _is_defined(value):
            own = value.__name__ if value.__name__.isidentifier() else f"_lambda{len(self.bound)}"
            self._bind(own, value)
            return str(own)
        if isinstance(value, Enum):
            return f"{write(kind)}[{value.name!r}]"
        if isinstance(value, tuple) and hasattr(kind, "_make"):
            return f"{write(kind)}._make({write(list(value))})"
        if dataclasses.is_dataclass(value) and not is_importable(kind):
            given = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
            return f"{write(kind)}(**{write(given)})"
        return self._pickled(value, name)

    def _pickled(self, value: Any, name: str) -> str:
        try:
            data = pickle.dumps(value, 4)
        except Exception:  # whatever its own hooks raise
            data = b"__main__"
        if b"__main__" in data:
            raise InputError(f"the {type(value).__name__} in the global {name} cannot be copied")
        if path := import_path(type(value)):  # so that a module of the user's is copied too
            self._imports.add(f"import {path[0]} as _{path[0].replace('.', '_')}")
        self._imports |= {"import base64 as _base64", "import pickle as _pickle"}
        return f"_pickle.loads(_base64.b64decode({base64.b64encode(data).decode()!r}))"


def _is_defined(value: Any) -> bool:
    """Whether a `class`, a `def` or a `lambda` has made it."""
    return inspect.isclass(value) or bool(plain_function(value) and not inspect.ismethod(value))
