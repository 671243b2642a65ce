"""Where a live function or class was defined, and which global names that definition reads."""

import ast
import inspect
import linecache
import symtable
import sys
import warnings
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType
from typing import Any

Definition = ast.FunctionDef | ast.ClassDef | ast.Lambda


def import_path(value: Any) -> tuple[str, str] | None:
    """The module and the name by which another process can import this function or class."""
    module, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
    modules = [module] if isinstance(module, str) else []
    # `random.shuffle` is a method of the module's hidden generator, which a copy would not seed.
    modules += ["random", "numpy.random"] if hasattr(value, "__self__") else []
    for module in modules if isinstance(name, str) else ():
        if module != "__main__" and getattr(sys.modules.get(module), str(name), None) is value:
            return module, str(name)
    return None


def is_importable(value: Any) -> bool:
    return import_path(value) is not None


def plain_function(value: Any) -> FunctionType | None:
    """The Python function under Numba's, a method's or any other well-behaved wrapper."""
    if isinstance(value, property | cached_property):
        value = value.fget if isinstance(value, property) else value.func
    elif isinstance(value, classmethod):
        value = value.__func__
    value = inspect.unwrap(value) if callable(value) and not inspect.isclass(value) else value
    return value if isinstance(value, FunctionType) else None


def methods_of(kind: type) -> list[FunctionType]:
    """Those written in its body, and not those that `dataclass` and the like have added."""
    functions = filter(None, map(plain_function, vars(kind).values()))
    return [f for f in functions if f.__code__.co_qualname.startswith(f"{kind.__qualname__}.")]


def function_definition(code: CodeType) -> Definition | None:
    found: list[Definition] = [
        node
        for node in _nodes("".join(linecache.getlines(code.co_filename)))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and _first_line(node) == code.co_firstlineno
    ]
    return found[0] if len(found) == 1 else None


def class_definition(kind: type) -> Definition | None:
    """Around its methods. Without any, the latest of that name in the cells or the script."""
    codes = [method.__code__ for method in methods_of(kind)]
    module = vars(sys.modules[kind.__module__]) if kind.__module__ in sys.modules else {}
    if codes:
        texts = ["".join(linecache.getlines(codes[0].co_filename))]
    elif "__file__" in module:
        texts = ["".join(linecache.getlines(module["__file__"]))]
    else:
        texts = [cell for cell in module.get("In", ()) if f"class {kind.__name__}" in cell]
    found = [
        node
        for text in texts
        for node in _nodes(text)
        if isinstance(node, ast.ClassDef)
        and node.name == kind.__name__
        and (not codes or node.lineno <= codes[0].co_firstlineno <= (node.end_lineno or 0))
    ]
    return found[-1] if found else None


def names_read(source: str) -> dict[str, bool]:
    """Each global name, and whether the definition itself reads it, before any call."""
    names: dict[str, bool] = {}

    def visit(table: symtable.SymbolTable, at_once: bool) -> None:
        for symbol in table.get_symbols():
            if symbol.is_referenced() and symbol.is_global():
                names[symbol.get_name()] = at_once or names.get(symbol.get_name(), False)
        for child in table.get_children():
            visit(child, at_once and not isinstance(child, symtable.Function))

    visit(symtable.symtable(source, "<cell>", "exec"), True)
    return dict(sorted(names.items()))


def scope_of(value: Any) -> dict[str, Any]:
    """What the names in a function or class stand for now: globals, and enclosing variables."""
    is_class = inspect.isclass(value)
    functions = methods_of(value) if is_class else [value]
    module = sys.modules.get(value.__module__)
    scope = dict(functions[0].__globals__ if functions else vars(module) if module else {})
    for base in value.__bases__ if is_class else ():
        scope.setdefault(base.__name__, base)
    for function in functions:
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        scope |= {name: cell.cell_contents for name, cell in cells}
    return scope


def _first_line(node: ast.FunctionDef | ast.Lambda) -> int:
    return int(min(one.lineno for one in (node, *getattr(node, "decorator_list", ()))))


def _nodes(text: str) -> Iterator[ast.AST]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.walk(ast.parse(text))
    except (SyntaxError, ValueError):
        return iter(())
