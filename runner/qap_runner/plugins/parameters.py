"""A heuristic's parameters: what its signature takes, against what a config gives."""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qap_runner.errors import InputError, near_match
from qap_runner.formats.scalars import Plain, value_of
from qap_runner.plugins.tracebacks import if_asked, is_ours, own_frame

REQUIRED = inspect.Parameter.empty
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class ParameterError(InputError):
    """Bad input that lies with `parameter`, if it is known which."""

    def __init__(self, message: str, parameter: str | None) -> None:
        super().__init__(message)
        self.parameter = parameter


def parameters_of(function: Callable[..., Any]) -> dict[str, Any]:
    """The default of each parameter, or REQUIRED."""
    return {p.name: p.default for p in _signature(function) if p.kind not in _VARIADIC}


def settle(
    name: str, takers: Sequence[Callable[..., Any]], given: dict[str, Any]
) -> dict[str, Any]:
    """`given` with the defaults of `takers` filled in, and numbers of the declared type.

    So `1e3`, `1000` and a default of 1000 are one and the same start.
    """
    declared = [parameter for taker in takers for parameter in _signature(taker)]
    known = {p.name: p for p in declared if p.kind not in _VARIADIC}
    if not any(p.kind is p.VAR_KEYWORD for p in declared):
        for key in given:
            if key not in known:
                hint = near_match(key, known) or f" It takes {', '.join(known) or 'none'}."
                raise ParameterError(f"unknown parameter {key!r} of {name}.{hint}", key)
    settled = dict(given)
    for key, parameter in known.items():
        if key in given:
            settled[key] = _typed(name, parameter, given[key])
        elif parameter.default is REQUIRED:
            raise ParameterError(f"{name} needs the parameter {key!r}: give it in 'params'", None)
        elif _is_plain(parameter.default):
            settled[key] = _number(parameter, parameter.default)
    return settled


def construct(name: str, kind: Callable[..., Any], params: dict[str, Any]) -> Any:
    try:
        return kind(**params)
    except (Exception, SystemExit) as error:
        named = [key for key in params if re.search(rf"\b{re.escape(key)}\b", str(error))]
        first = min(named, key=str(error).index, default=None)
        cause = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        frame = own_frame(error)
        place = "" if is_ours(frame) else f" ({Path(frame.filename).name}:{frame.lineno})"
        raise ParameterError(f"{name}: {cause}{place}{if_asked(error)}", first) from None


def _signature(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _is_plain(value: Any) -> bool:
    """Whether JSON gives it back unchanged. Other defaults are left to the code."""
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


def _declared_types(parameter: inspect.Parameter) -> set[str]:
    annotation = parameter.annotation
    if annotation is REQUIRED:
        return set()
    written = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    return {part.strip() for part in written.split("|")}


def _typed(name: str, parameter: inspect.Parameter, value: Any) -> Any:
    types = _declared_types(parameter)
    numeric = bool(types & {"int", "float"}) and types <= {"int", "float", "None"}
    if numeric and isinstance(value, str):
        value = value_of(Plain(value))  # in quotes, as programs that export JSON write it
    wrong = None
    if types == {"bool"} and not isinstance(value, bool):
        wrong = "true or false"
    elif numeric and type(value) not in (int, float) and not (value is None and "None" in types):
        wrong = "a number"
    elif isinstance(value, float) and not math.isfinite(value):
        wrong = "a finite number"
    if wrong:
        message = f"{name}: {parameter.name} must be {wrong}, not {value!r:.60}"
        raise ParameterError(message, parameter.name)
    return _number(parameter, value)


def _number(parameter: inspect.Parameter, value: Any) -> Any:
    types = _declared_types(parameter) or {type(parameter.default).__name__}
    if type(value) is float and "int" in types and value.is_integer():
        return int(value)
    if type(value) is int and "float" in types and "int" not in types and abs(value) < 2**53:
        return float(value)
    return value
