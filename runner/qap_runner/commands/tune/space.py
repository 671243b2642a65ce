"""A search space, between a heuristic's parameters and Optuna's trials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from optuna.trial import Trial

from qap_runner.commands.tune.model import Dimension, shortened
from qap_runner.errors import InputError, near_match
from qap_runner.tasks import HeuristicSpec

Settle = Callable[[dict[str, Any]], HeuristicSpec]


@dataclass(frozen=True)
class Space:
    """`whole` names the ranges that hold only whole numbers.

    A dimension comes after those that its `when` names. Parameters that do not apply are left out.
    """

    dimensions: dict[str, Dimension]
    whole: frozenset[str]

    @property
    def is_conditional(self) -> bool:
        return any(dimension.when for dimension in self.dimensions.values())

    def suggest(self, trial: Trial) -> dict[str, Any]:
        """With no more digits than matter. Choices go by their place, as Optuna takes no lists."""
        params: dict[str, Any] = {}
        for name, one in self.dimensions.items():
            if not _applies(one, params):
                continue
            if one.choices:
                params[name] = one.choices[trial.suggest_categorical(name, range(len(one.choices)))]
            elif name in self.whole:
                params[name] = trial.suggest_int(name, int(one.low), int(one.high), log=one.log)
            else:
                value = trial.suggest_float(name, one.low, one.high, log=one.log)
                params[name] = shortened(value, one)
        return params

    def active(self, params: dict[str, Any]) -> dict[str, Any]:
        """Of a heuristic's parameters, those that are tuned and apply."""
        chosen: dict[str, Any] = {}
        for name, dimension in self.dimensions.items():
            if _applies(dimension, chosen):
                chosen[name] = params.get(name)
        return chosen

    def point(self, params: dict[str, Any]) -> dict[str, Any] | None:
        """Where `params` lie, in Optuna's terms; None if outside the space."""
        point = {}
        for name, value in self.active(params).items():
            dimension = self.dimensions[name]
            if dimension.choices:
                if value not in dimension.choices:
                    return None
                value = dimension.choices.index(value)
            elif type(value) not in (int, float) or not dimension.low <= value <= dimension.high:
                return None
            point[name] = value
        return point


class ConditionError(InputError):
    """Bad input that lies with the `when` of the parameter `name`."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.name = name


def in_order(dimensions: dict[str, Dimension]) -> dict[str, Dimension]:
    """As written, except that each follows those that its `when` names."""
    ordered: dict[str, Dimension] = {}

    def add(name: str, waiting: tuple[str, ...]) -> None:
        if name in waiting:
            raise ConditionError(name, f"its 'when' leads back to it: {' -> '.join(waiting)}")
        for other, values in dimensions[name].when.items():
            if other not in dimensions:
                hint = near_match(other, dimensions)
                raise ConditionError(name, f"'when' names {other!r}, which is not tuned.{hint}")
            choices = dimensions[other].choices
            if not choices:
                raise ConditionError(name, f"'when' needs choices, and {other} has a range")
            if stray := [value for value in values if value not in choices]:
                raise ConditionError(name, f"{stray[0]!r} is none of the choices of {other}")
            add(other, (*waiting, name))
        ordered.setdefault(name, dimensions[name])

    for name in dimensions:
        add(name, ())
    return ordered


def enabling(name: str, dimensions: dict[str, Dimension]) -> dict[str, Any]:
    """Values of other parameters under which this one applies."""
    values: dict[str, Any] = {}
    for other, choices in dimensions[name].when.items():
        values |= enabling(other, dimensions) | {other: choices[0]}
    return values


def _applies(dimension: Dimension, chosen: dict[str, Any]) -> bool:
    return all(other in chosen and chosen[other] in own for other, own in dimension.when.items())


def is_whole(name: str, dimension: Dimension, others: dict[str, Any], settle: Settle) -> bool:
    """Whether the heuristic takes only whole numbers here. InputError if it takes no value."""
    refusals, taken = [], []
    for value in dimension.choices or (dimension.low, dimension.high):
        try:
            taken.append(settle(others | {name: value}).params[name])
        except InputError as refusal:
            refusals.append(refusal)
    if not taken:
        raise refusals[0]
    whole_bounds = not dimension.choices and dimension.low % 1 == dimension.high % 1 == 0
    return whole_bounds and all(type(value) is int for value in taken)
