"""The keys of a tuning config."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from qap_runner.config.model import (
    Budget,
    GridValues,
    HeuristicEntry,
    Instances,
    RunSection,
    Section,
)
from qap_runner.config.values import Count, Seconds, Value, shown, word

MAX_BATCH = 1000
_DIGITS = 4


class Dimension(Section):
    """The values that one parameter may take: `choices`, or a range from `low` to `high`."""

    low: Value = None
    """The least value of a range."""
    high: Value = None
    """The greatest value of a range."""
    log: Value = False
    """Search the range on a log scale."""
    choices: Annotated[list[Value], Field(min_length=1)] | None = None
    """The values, in place of a range."""
    when: dict[str, GridValues] = Field(default_factory=dict)
    """Tune it only where each of these other parameters has this choice, or one of these."""

    @model_validator(mode="after")
    def _sound(self) -> "Dimension":
        if self.choices is not None:
            if self.model_fields_set - {"choices", "when"}:
                raise ValueError("give 'choices', or 'low' and 'high', not both")
            return self
        for name, bound in (("low", self.low), ("high", self.high)):
            if type(bound) not in (int, float) or not abs(bound) < 1e300:
                raise ValueError(f"'{name}' must be a number, got {shown(bound)}")
        if not isinstance(self.log, bool):
            raise ValueError(f"'log' must be true or false, got {shown(self.log)}")
        if self.low >= self.high:
            raise ValueError(f"'low' ({self.low}) must be below 'high' ({self.high})")
        if self.log and self.low <= 0:
            raise ValueError(f"a log scale needs 'low' above 0, not {self.low}")
        return self

    def middle(self) -> Any:
        """Of a range, on its own scale; the first of choices."""
        if self.choices:
            return self.choices[0]
        middle = self.low**0.5 * self.high**0.5 if self.log else (self.low + self.high) / 2
        if type(self.low) is type(self.high) is int:
            return round(middle)
        return shortened(middle, self)


def shortened(value: float, dimension: Dimension) -> float:
    """Rounded by less than a thousandth of the range, and kept inside it."""
    for digits in range(_DIGITS, 18):
        short = float(f"{value:.{digits}g}")
        near = abs(short - value) <= (dimension.high - dimension.low) / 1000
        if near and dimension.low <= short <= dimension.high:
            return short
    return value


class Total(Section):
    """The sum of the budgets of all starts, the final test included; whichever is least."""

    seconds: Seconds | None = None
    """CPU time, where the budget is in seconds."""
    iterations: Count | None = None
    """Where the budget is in iterations."""
    evaluations: Count | None = None
    """Where the budget is in evaluations."""
    starts: Count | None = None
    """The number of starts, whatever their budget."""


def _single(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError("expected one heuristic: each needs a tuning config of its own")
    if isinstance(value, dict) and (others := sorted(value.keys() - {"name", "params", "files"})):
        raise ValueError(f"in a tuning it has only 'name', 'params' and 'files', not {others[0]!r}")
    return value


def _dimension(value: Any) -> Any:
    if not isinstance(value, dict | list):
        raise ValueError(
            f"expected {{low: ..., high: ...}} or a list of choices, got {shown(value)}. "
            "A fixed value goes under the heuristic's 'params'."
        )
    return {"choices": value} if isinstance(value, list) else value


Dimensions = dict[str, Annotated[Dimension, BeforeValidator(_dimension)]]
SPACE: TypeAdapter[dict[str, Dimension]] = TypeAdapter(Dimensions)


class TuningConfig(RunSection):
    """The heuristic's `params` fix what is outside the space, and are where the rest starts."""

    heuristic: Annotated[HeuristicEntry, BeforeValidator(_single)]
    """A name, or its name, params and files."""
    space: Dimensions | None = None
    """A range or a list of choices for each parameter. The default is the heuristic's own."""
    train: Instances
    """The instances of the search."""
    test: Instances
    """The instances on which the winner is tested."""
    budget: Budget
    """Limits on each start."""
    total: Total
    """The limit on the whole tuning."""
    trials: Count = 2
    """Trials of a candidate on each training instance."""
    test_trials: Count = 10
    """Trials on each test instance."""
    batch: Annotated[Count, Field(le=MAX_BATCH)] = 8
    """Candidates that run together."""
    scope: Annotated[Literal["all", "family"], BeforeValidator(word)] = "all"
    """Tune on all instances together, or on each family apart."""
