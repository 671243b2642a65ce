"""When a search stops."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from qap_heuristics.instance import Cost


@dataclass(frozen=True)
class Budget:
    """Limits on one start; whichever comes first ends it.

    seconds: CPU seconds, on one thread.
    iterations: in the heuristic's own unit.
    target: stop at this cost or below. It never steers a search.
    replay: stop after exactly this many iterations and ignore the clock. The search still plans
        for `seconds` and `iterations`, so it retraces a timed start that made this many.
    evaluations: solutions whose cost is looked at, in full or by a delta. A built-in search stops
        before an iteration that could pass this.
    """

    seconds: float | None = None
    iterations: int | None = None
    target: Cost | None = None
    replay: int | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        if self.seconds is None and self.iterations is None and self.evaluations is None:
            raise ValueError("a budget needs seconds, iterations or evaluations")
        if self.seconds is not None and not (
            isinstance(self.seconds, Real) and 0 < self.seconds < math.inf
        ):
            raise ValueError(f"seconds must be a positive number, not {self.seconds!r}")
        for name, count in (("iterations", self.iterations), ("evaluations", self.evaluations)):
            if count is not None and not (isinstance(count, Integral) and count > 0):
                raise ValueError(f"{name} must be a positive whole number, not {count!r}")
