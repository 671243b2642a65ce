"""Arithmetic in n, such as `1000*n^2`. It is parsed, and never run as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any

Number = Fraction | float

_LONGEST = 200
_HIGHEST_EXACT_POWER = 64
_LARGEST = 1e100
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "min": min,
    "max": max,
}
_HELP = f"Use n, numbers, + - * / ^, brackets and {', '.join(_FUNCTIONS)}, as in 1000*n^2"


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(base, Fraction) and exponent in range(_HIGHEST_EXACT_POWER):
        return base ** int(exponent)
    return math.pow(base, exponent)


_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
}


def check(formula: str) -> None:
    """Raise ValueError unless the text is a formula."""
    _parsed(formula)


def value_at(formula: str, n: int) -> Number:
    """Exact where it can be, so that `0.1*n` at 30 is 3. ValueError if there is no value."""
    function = _parsed(formula)
    try:
        return function(n)
    except (ArithmeticError, TypeError, ValueError):
        raise ValueError(f"{formula!r} has no value at n = {n:,}") from None


def _parsed(formula: str) -> Callable[[int], Number]:
    try:
        with warnings.catch_warnings(action="ignore"):
            if len(formula) <= _LONGEST:
                return _function(ast.parse(formula.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError):
        pass
    raise ValueError(f"{formula!r:.60} is not a formula in n. {_HELP}")


def _function(node: ast.expr) -> Callable[[int], Number]:
    match node:
        case ast.Name("n"):
            return Fraction
        case ast.Constant(number) if type(number) in (int, float):
            exact = Fraction(str(number))
            return lambda n: exact
        case ast.UnaryOp(ast.USub(), operand):
            return _applied(operator.neg, [operand])
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _applied(_OPERATORS[type(sign)], [left, right])
        case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
            return _applied(_FUNCTIONS[name], arguments)
    raise ValueError


def _applied(function: Callable[..., Any], nodes: list[ast.expr]) -> Callable[[int], Number]:
    arguments = [_function(node) for node in nodes]

    def value(n: int) -> Number:
        result: Number = function(*(argument(n) for argument in arguments))
        if not math.fabs(result) < _LARGEST:
            raise OverflowError
        # Powers of powers would give fractions of any length.
        is_long = isinstance(result, Fraction) and result.denominator > _LARGEST
        return float(result) if is_long else result

    return value
