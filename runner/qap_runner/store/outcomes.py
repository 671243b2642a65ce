"""An Outcome as columns of the tables `starts` and `rounds`, and back."""

import json
from collections.abc import Sequence
from typing import Any

from qap_heuristics.solution import Solution, TracePoint
from qap_runner.store import encoding
from qap_runner.tasks import Outcome


def measure_columns(outcome: Outcome) -> tuple[Any, ...]:
    solution, metrics, doubts = outcome.solution, outcome.metrics, outcome.doubts
    return (
        solution and solution.evaluations,
        solution and encoding.pack_counts(solution),
        outcome.peak_memory,
        json.dumps(metrics, separators=(",", ":")) if metrics else None,
        None if doubts is None else json.dumps(doubts) if doubts else "{}",
    )


def result_columns(outcome: Outcome) -> tuple[Any, ...]:
    origin = outcome.host, outcome.processor, outcome.finished_at
    if (solution := outcome.solution) is None:
        return None, None, None, None, None, *origin
    return (
        solution.cost,
        solution.iterations,
        solution.cpu_seconds,
        encoding.pack_permutation(solution.permutation),
        encoding.pack_trace(solution.trace, solution.cost),
        *origin,
    )


def round_outcome(columns: Sequence[Any], doubts: dict[str, Any] | None) -> Outcome:
    """From the columns of a round, `cost` to `metrics`."""
    cost, iterations, seconds, blob, trace, host, processor, at, *rest = columns
    elite, checkpoint, evaluations, counts, memory, _ = rest
    permutation = encoding.unpack_permutation(blob)
    solution = Solution(
        permutation,
        cost,
        iterations,
        seconds,
        tuple(map(TracePoint._make, encoding.trace_array(trace, cost).tolist())),
        evaluations=evaluations,
        trace_evaluations=encoding.unpack_counts(counts),
    )
    members = tuple(encoding.unpack_permutations(elite, len(permutation)))
    return Outcome(
        b"", solution, None, host, processor, at, checkpoint, members, memory, None, doubts
    )
