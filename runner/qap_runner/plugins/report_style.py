"""Classes with a constructor `(w, d, **params)`, `solve(n_iter)` and a `MAX_CPU_TIME` deadline."""

import ast
import copy
import inspect
import math
import textwrap
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.meter import meter_of
from qap_heuristics.solution import Solution
from qap_runner.plugins.parameters import REQUIRED, parameters_of

UNLIMITED = 10**9
"""Iterations, or seconds, where the budget sets none."""
_SLOWEST = 10  # times its budget on the wall clock, for a class that sleeps until its deadline


def is_report_style(kind: type[Any]) -> bool:
    arguments = list(parameters_of(kind.solve).items())[1:]
    required = sum(default is REQUIRED for _, default in arguments)
    if required >= 3 or (arguments and arguments[0][0] == "instance"):
        return False
    try:
        inspect.signature(kind).bind_partial(None, None)
    except TypeError:
        return False
    return True


def takers(kind: Any) -> list[Callable[..., Any]]:
    """The constructor after `w, d`, and `solve` after `n_iter`: both take parameters."""
    return [partial(kind, None, None), partial(kind.solve, None, *[None] * _takes_n_iter(kind))]


@dataclass(frozen=True)
class ReportStyle:
    """Such a class behind the usual interface. Each start gets a new object."""

    kind: type[Any]
    params: dict[str, Any]

    @property
    def has_cost(self) -> bool:
        """Its calls to a method `cost` are its evaluations."""
        return inspect.isroutine(inspect.getattr_static(self.kind, "cost", None))

    @cached_property
    def plans_by_n_iter(self) -> bool:
        """Whether `solve` may use `n_iter` for more than a loop's end, such as to cool over it."""
        if not _takes_n_iter(self.kind):
            return False
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(self.kind.solve)))
            name = list(parameters_of(self.kind.solve))[1]
        except (OSError, TypeError, SyntaxError, IndexError):
            return True
        ends: list[ast.expr] = []
        for node in ast.walk(tree):
            match node:
                case ast.For(iter=ast.Call(ast.Name("range"), limits)):
                    ends += limits
                case ast.Compare(left, _, others):
                    ends += [left, *others]
        uses = (node for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == name)
        return any(use not in ends for use in uses)

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Solution:
        if instance.linear is not None:
            raise ValueError(
                f"{self.kind.__name__} sees only w and d, so it cannot honour pins or a linear term"
            )
        in_constructor, in_solve = map(parameters_of, takers(self.kind))
        params = copy.deepcopy(self.params)
        late = {key: value for key, value in params.items() if key in in_solve}
        early = {k: v for k, v in params.items() if k in in_constructor or k not in late}
        seconds = budget.seconds or UNLIMITED
        cpu_end, wall_end = time.process_time() + seconds, time.monotonic() + _SLOWEST * seconds + 1

        def left() -> float:
            return min(cpu_end - time.process_time(), wall_end - time.monotonic())

        # The class compares with time(), but a budget is CPU time: so the deadline moves.
        deadline = property(lambda _: time.time() + left(), lambda _, value: None)
        members: dict[str, Any] = {"MAX_CPU_TIME": deadline, "__module__": self.kind.__module__}
        if self.has_cost:
            members["cost"] = _counted_cost(self.kind, instance)
        timed = type(self.kind.__name__, (self.kind,), members)
        search = timed(instance.flow.copy(), instance.distance.copy(), **early)
        n_iter = [budget.iterations or UNLIMITED] * _takes_n_iter(self.kind)
        result = search.solve(*n_iter, **late)
        # Such a class does not say how far it came before its deadline.
        iterations = budget.iterations if budget.iterations and left() > 0 else 0
        cost = instance.observed(lambda *_: None).cost(result)  # no evaluation of the class's
        return Solution(instance.permutation(result), cost, iterations)


def _counted_cost(kind: type[Any], instance: Instance) -> Callable[..., Any]:
    """The class's method `cost`, with each call reported to the running meter."""
    method, meter, lowest = inspect.getattr_static(kind, "cost"), meter_of(instance), math.inf

    def cost(self: Any, *arguments: Any, **named: Any) -> Any:
        nonlocal lowest
        value = method.__get__(self, type(self))(*arguments, **named)
        with suppress(TypeError, ValueError):  # a partial solution only counts
            if value < lowest:
                instance.cost(next(iter([*arguments, *named.values()]), ()))  # reports the true one
                lowest = value
                return value
        if meter is not None:
            meter.observe(meter.best, math.inf)
        return value

    return cost


def _takes_n_iter(kind: type[Any]) -> bool:
    try:
        inspect.signature(kind.solve).bind_partial(None, None)
    except TypeError:
        return False
    return True
