"""A live class as a name that a config can hold: for one of a notebook, that of a new file."""

import ast
import hashlib
import inspect
import linecache
import sys
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner.commands.notebook.definitions import (
    function_definition,
    is_importable,
    plain_function,
)
from qap_runner.commands.notebook.module_text import ModuleText
from qap_runner.errors import InputError
from qap_runner.files.atomic import write_bytes
from qap_runner.plugins.prints import prints_hidden
from qap_runner.plugins.sources import OURS, collect, imports_of, module_file

_TRIAL = "qap_notebook_trial"


def name_of(kind: type, folder: Path) -> str:
    """A built-in's name, `module:Class`, or `file.py:Class` with the file under `folder`."""
    if kind.__module__.startswith("qap_heuristics."):
        for name in NAMES:
            if heuristic_class(name) is kind:
                return name
    if is_importable(kind):
        return f"{kind.__module__}:{kind.__qualname__}"
    try:
        module = ModuleText(kind)
        _require_the_same(module)
    except InputError as error:
        raise InputError(
            f"{kind.__name__} cannot be sent to the workers: {error}. A class in a file of its "
            f'own always can, as "file.py:{kind.__name__}".'
        ) from None
    files = _local_modules(module.text)
    taken = {file.split("/")[0].removesuffix(".py").lower() for file in files}
    main = f"{'cell_' * (kind.__name__.lower() in taken)}{kind.__name__}.py"
    files[main] = module.text.encode()
    own = folder / hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
    for file, content in files.items():
        if not (own / file).is_file() or (own / file).read_bytes() != content:
            write_bytes(own / file, content)
    return f"{(own / main).as_posix()}:{kind.__name__}"


def _local_modules(text: str) -> dict[str, bytes]:
    """The user's own modules that it imports, so that an edit to one is a new heuristic too."""
    files: dict[str, bytes] = {}
    for parts in imports_of(ast.parse(text), ("",)):
        if not parts[0] or parts[0] in (*sys.stdlib_module_names, *OURS):
            continue
        try:
            found = find_spec(parts[0])
        except (ImportError, ValueError):
            continue
        places = (found.submodule_search_locations or [found.origin or ""]) if found else []
        for root in (Path(place).parent for place in places if place):
            if root.name not in ("site-packages", "dist-packages"):
                for main in filter(None, (module_file(root, parts), module_file(root, parts[:-1]))):
                    files |= collect(root, main)
    return files


def _require_the_same(module: ModuleText) -> None:
    """Run the text, and compare what it defines with what the session has."""
    text, copy, file = module.text, ModuleType(_TRIAL), f"<{_TRIAL}>"
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    sys.modules[_TRIAL] = copy
    try:
        # Numba's cache wants a real file, and has no say in what is compared.
        source = text.replace("cache=True", "cache=False")
        with prints_hidden():
            exec(compile(source, file, "exec", dont_inherit=True), vars(copy))
        del sys.modules[_TRIAL]  # or its classes would count as imported ones
        changed = [
            name
            for name, value in module.bound.items()
            if (inspect.isclass(value) or plain_function(value))
            and _outline(value) != _outline(vars(copy)[name])
        ]
    except Exception as error:
        raise InputError(
            f"its definition fails by itself ({type(error).__name__}: {error})"
        ) from None
    finally:
        sys.modules.pop(_TRIAL, None)
        linecache.cache.pop(file, None)
    if changed:
        raise InputError(
            f"{changed[-1]} is not what its source gives now. It, or something that its definition "
            "reads, was changed afterwards: run its cell again"
        )


def _outline(value: Any, above: tuple[Any, ...] = ()) -> Any:
    """What a definition has fixed: its source, bases, attributes and default arguments."""
    if any(value is one for one in above) or (callable(value) and is_importable(value)):
        return getattr(value, "__name__", None)
    inner = (*above, value)
    if inspect.isclass(value):
        members = vars(value).items()
        kept = {k: v for k, v in members if not k.startswith("__") or plain_function(v)}
        return _outline([value.__bases__, kept], inner)
    if function := plain_function(value):
        node = function_definition(function.__code__)
        defaults = _outline([function.__defaults__, function.__kwdefaults__], inner)
        return type(value).__name__, node and ast.dump(node), defaults
    if isinstance(value, dict):
        return {repr(key): _outline(item, inner) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_outline(item, inner) for item in value]
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, int | float | str | bytes | np.generic | None):
        return repr(value)
    return type(value).__name__, _outline(getattr(value, "__dict__", None), inner)
