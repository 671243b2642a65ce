"""The source files that a user's module needs, found by reading its imports."""

import ast
import hashlib
import sys
import warnings
from collections.abc import Collection, Iterator
from importlib.machinery import PathFinder
from pathlib import Path, PurePosixPath

from qap_runner.errors import InputError
from qap_runner.formats.text import read_bytes

MAX_SOURCE_BYTES = 2**24
OURS = ("qap_heuristics", "qap_runner")


def collect(root: Path, main: str, only: str | None = None) -> dict[str, bytes]:
    """`main`, a path under `root`, and all under `root` that it imports, at any depth.

    only: follow imports into this top-level package alone.
    """
    files: dict[str, bytes] = {}
    waiting = [main]
    while waiting:
        file = waiting.pop()
        if file in files:
            continue
        files[file] = read_bytes(root / file, MAX_SOURCE_BYTES)
        package = PurePosixPath(file).parent.parts
        for parts in (package, *_imports(files[file], root / file, package)):
            if parts and (parts[0] == only if only else _is_local(root, parts[0])):
                prefixes = (parts[:end] for end in range(1, len(parts) + 1))
                waiting += filter(None, (module_file(root, prefix) for prefix in prefixes))
    return dict(sorted(files.items()))


def module_file(root: Path, parts: tuple[str, ...]) -> str | None:
    """The file under `root` that holds the module with this dotted name."""
    stem = "/".join(parts)
    return next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if (root / f).is_file()), None)


def main_file(name: str, files: Collection[str]) -> str:
    """Which of a spec's files holds the class that `file.py:Class` or `module:Class` names."""
    source = name.rpartition(":")[0]
    stem = source.replace(".", "/")
    return next((f for f in (source, f"{stem}/__init__.py", f"{stem}.py") if f in files), source)


def digest(files: dict[str, bytes], main: str, class_name: str) -> str:
    """The same wherever the files lie, whatever the main one is called, with any line ends."""
    total = hashlib.sha256(class_name.encode())
    for file, source in sorted((("" if f == main else f), s) for f, s in files.items()):
        total.update(file.encode() + hashlib.sha256(source.replace(b"\r\n", b"\n")).digest())
    return total.hexdigest()[:16]


def _is_local(root: Path, name: str) -> bool:
    """As for a script in `root`, except that the standard library cannot be hidden."""
    if name in sys.stdlib_module_names or name in OURS:
        return False
    if module_file(root, (name,)):
        return True
    elsewhere = PathFinder.find_spec(name) if (root / name).is_dir() else None
    return (root / name).is_dir() and (elsewhere is None or elsewhere.origin is None)


def _imports(source: bytes, path: Path, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError) as error:
        line, cause = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise InputError(f"{path}:{line}: this is not valid Python: {cause}") from None
    return imports_of(tree, package)


def imports_of(tree: ast.AST, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The dotted names that a module of `package` imports. A last part may be no module."""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (tuple(alias.name.split(".")) for alias in names)
            case ast.ImportFrom(module, names, level):
                above = package[: len(package) - level + 1] if level else ()
                parts = (*above, *(module.split(".") if module else ()))
                yield from ((*parts, alias.name) for alias in names)
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ) if all(part.isidentifier() for part in name.split(".")):
                yield tuple(name.split("."))
