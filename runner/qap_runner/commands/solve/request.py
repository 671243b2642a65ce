"""What `qap solve` is asked to do."""

from dataclasses import dataclass

from qap_runner.errors import InputError
from qap_runner.tasks import HeuristicSpec

DEFAULT_SECONDS = 3.0
MAX_STARTS = 100_000
COUNTED_STARTS = 4
"""The default with an iteration budget, whose result must not depend on the machine."""


@dataclass(frozen=True)
class Request:
    """The budget is each start's. Without `starts`, every worker gets one.

    spec: None for `auto`, which tries for a proof first and may never have to load a search.
    """

    spec: HeuristicSpec | None = None
    seconds: float | None = None
    iterations: int | None = None
    starts: int | None = None
    workers: int | None = None
    seed: int = 0
    alternatives: int = 1
    differ: float = 0.25
    prove: float | None = None

    def __post_init__(self) -> None:
        if self.seconds is None and self.iterations is None:
            object.__setattr__(self, "seconds", DEFAULT_SECONDS)
        if (self.starts or 1) > MAX_STARTS:
            raise InputError(f"{self.starts:,} starts are past the limit of {MAX_STARTS:,}")
