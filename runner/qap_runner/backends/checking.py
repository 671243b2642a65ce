"""Take nothing that a heuristic returns on trust, and keep a record of what was corrected."""

import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint, with_bound

# A cost that is kept up by adding deltas of floats drifts.
_DRIFT = 1e-6
_MOST_NOTES, _LONGEST_NOTE = 5, 400


class BadResult(ValueError):
    """What the heuristic returned is no solution."""


def _number(claimed: Any) -> Cost | None:
    """Of any type of number, or an array of one. None, NaN and the like claim nothing."""
    with suppress(TypeError, ValueError):
        value = claimed if isinstance(claimed, int | float) else np.asarray(claimed).item()
        return value if isinstance(value, int) else None if math.isnan(value) else float(value)
    return None


def agrees(claimed: Cost, cost: Cost) -> bool:
    if isinstance(cost, float):
        return math.isclose(claimed, cost, rel_tol=_DRIFT)
    return claimed == (cost if isinstance(claimed, int) else float(cost))


def checked(
    result: Any, instance: Instance, doubts: dict[str, Any], seconds: float | None = None
) -> Solution:
    """`result`, a Solution or a bare permutation, with its cost worked out from the matrices.

    seconds: what the runner measured, for a user's class. Then its bounds are dropped, as its
        word is no proof, and its trace is empty unless it can be true.
    """
    is_bare = not isinstance(result, Solution)
    try:
        cost = instance.cost(result if is_bare else result.permutation)
    except ValueError as error:
        raise BadResult(error) from None
    if is_bare:
        return Solution(np.array(result, dtype=np.int64), cost, 0, seconds or 0.0)
    claimed: Solution = result
    for name, count in (("iterations", claimed.iterations), ("evaluations", claimed.evaluations)):
        is_count = isinstance(count, int | Integral) and 0 <= int(count) < 2**63
        if not is_count and (count is not None or name == "iterations"):
            raise BadResult(f"{name} must be a whole number, not {count!r:.80}")
    if seconds is None and claimed.trace and not claimed.notes:
        is_true = (
            type(claimed.cost) is type(cost) and claimed.cost == cost == claimed.trace[-1].cost
        )
        if is_true and claimed.lower_bound is None and not claimed.proven_optimal:
            return claimed  # as a built-in search's is, so a very short start is spared the rest
    permutation = np.array(claimed.permutation, dtype=np.int64)
    if (claim := _number(claimed.cost)) is not None and not agrees(claim, cost):
        doubts["claimed"] = _claim(claim, cost, permutation, instance)
    if claimed.notes:
        given = [claimed.notes] if isinstance(claimed.notes, str) else claimed.notes[:_MOST_NOTES]
        doubts["notes"] = [f"{note!s:.{_LONGEST_NOTE}}" for note in given]
    end = TracePoint(
        claimed.cpu_seconds if seconds is None else seconds, int(claimed.iterations), cost
    )
    trace = claimed.trace if seconds is None else _plain_trace(claimed.trace, end, doubts)
    if trace and trace[-1].cost != cost:
        if agrees(trace[-1].cost, cost):
            trace = (*(one for one in trace[:-1] if one.cost > cost), trace[-1]._replace(cost=cost))
        else:
            doubts["trace"], trace = f"ends at {trace[-1].cost}, and its result costs {cost}", ()
    evaluations = None if claimed.evaluations is None else int(claimed.evaluations)
    notes = tuple(doubts.get("notes", ()))
    if seconds is not None:
        return Solution(
            permutation, cost, end.iterations, seconds, trace, notes=notes, evaluations=evaluations
        )
    solution = Solution(
        permutation,
        cost,
        end.iterations,
        end.seconds,
        trace or (end,),
        notes=notes,
        evaluations=evaluations,
        trace_evaluations=claimed.trace_evaluations,
    )
    return with_bound(solution, claimed.lower_bound)


def _claim(claimed: Cost, cost: Cost, permutation: Permutation, instance: Instance) -> list[Any]:
    """The claimed cost as text, the true one, and the cause if it shows: "inverse" or "half"."""
    cause = None
    if agrees(claimed, cost / 2):
        cause = "half"
    elif instance.pins is None and instance.types is None:
        cause = "inverse" if agrees(claimed, instance.cost(np.argsort(permutation))) else None
    return [f"{claimed!s:.40}", cost, cause]


def _plain_trace(trace: Any, end: TracePoint, doubts: dict[str, Any]) -> tuple[TracePoint, ...]:
    """A user's trace as built-in numbers, or nothing if it cannot be true of this start."""
    number: Callable[[Any], Cost] = type(end.cost)
    points: list[TracePoint] = []
    try:
        for seconds, iterations, cost in () if trace is None else trace:
            point = TracePoint(float(seconds), int(iterations), number(cost))
            last = points[-1] if points else TracePoint(0.0, 0, math.inf)
            if not (last.seconds <= point.seconds <= end.seconds and 0 <= point.iterations < 2**63):
                doubts["trace"] = "has times that are not CPU seconds since the start began"
                return ()
            if point.cost < last.cost and abs(point.cost) < (2**63 if number is int else math.inf):
                points.append(point)
    except (TypeError, ValueError, OverflowError):
        doubts["trace"] = "is not a list of (seconds, iterations, cost)"
        return ()
    step = max(1, math.ceil(len(points) / MAX_TRACE_POINTS))
    return tuple(points[::-step][::-1])
