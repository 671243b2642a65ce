"""The interface of a heuristic, built-in or a user's own, and its optional abilities."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.solution import Solution

AnyHeuristic = TypeVar("AnyHeuristic")


class Heuristic(Protocol):
    """Any object with the method `solve`. The arguments of its constructor are its parameters.

    It may also have `prepare(instance)`, which the runner calls outside the budget to compile or
    to precompute, and the attributes `needs_tables` and `search_space`.
    """

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Solution:
        """Search within the budget, with `rng` as the only source of randomness."""
        ...


class Abilities(NamedTuple):
    """What a heuristic can do besides `solve`. It declares each as an attribute of that name."""

    takes_start: bool = False
    """`solve` takes an initial solution as its fourth argument."""
    resumable: bool = False
    """It can stop and go on from a checkpoint, and so run in rounds and races."""
    replayable: bool = False
    """It follows `Budget.replay`, so a timed result can be repeated."""
    has_population: bool = False
    """It can take in migrants, and so run as an island."""
    exhaustive: bool = False
    """A second start would only repeat the first."""
    needs_tables: bool = True
    """It reads the dense `flow` and `distance`, which large instances do not have."""
    counts_evaluations: bool = False
    """It keeps to `Budget.evaluations`."""
    search_space: Mapping[str, dict[str, Any]] = {}
    """The ranges of its parameters, for tuning."""


def abilities_of(heuristic: object) -> Abilities:
    """What a heuristic or its class declares, with the defaults for the rest."""
    defaults = Abilities._field_defaults.items()
    return Abilities._make([getattr(heuristic, name, default) for name, default in defaults])


def chosen(heuristic: AnyHeuristic, instance: Instance, budget: Budget) -> AnyHeuristic:
    """The heuristic that will run: itself, unless its method `chosen` hands over to another."""
    choose = getattr(heuristic, "chosen", None)
    return heuristic if choose is None else choose(instance, budget)


def prepare(heuristic: object, instance: Instance) -> None:
    """Let the heuristic compile and precompute, if it has a method `prepare`."""
    if (method := getattr(heuristic, "prepare", None)) is not None:
        method(instance)


def require_countable(heuristic: object, budget: Budget) -> None:
    """Raise ValueError if the budget limits evaluations, and the heuristic does not count them."""
    if budget.evaluations is not None and not abilities_of(heuristic).counts_evaluations:
        raise ValueError(
            f"{type(heuristic).__name__} does not count evaluations: give it seconds or iterations"
        )
