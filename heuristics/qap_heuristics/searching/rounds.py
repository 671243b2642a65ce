"""A start run in rounds, with its whole state carried from one to the next as bytes."""

import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import Heuristic
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.searching.search import CompiledHeuristic, Search
from qap_heuristics.solution import Solution, TracePoint


@dataclass(frozen=True, eq=False)
class Round:
    """The start so far, the state to go on from, and its best few members, best first."""

    solution: Solution
    checkpoint: bytes
    elite: tuple[Permutation, ...]


def run_round(
    heuristic: Heuristic,
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    share: Budget,
    checkpoint: bytes | None = None,
    migrants: Sequence[Permutation] = (),
    start: Permutation | None = None,
) -> Round:
    """Spend `share` of a start's `budget`. Give each round a new generator with the start's seed.

    Rounds without migrants take the path of one unbroken start. Loading and saving the checkpoint
    are outside the budget.
    """
    if not isinstance(heuristic, CompiledHeuristic):
        raise ValueError(f"{type(heuristic).__name__} cannot run in rounds")
    if budget.evaluations is not None:
        raise ValueError("a budget of evaluations cannot be spent in rounds")
    heuristic = heuristic.chosen(instance, budget)
    heuristic.prepare(instance)
    began = time.thread_time()
    search = heuristic.search(instance, budget, rng, start)
    if checkpoint is not None:
        _restore(search, checkpoint)
        began = time.thread_time()
    if len(migrants):
        heuristic.admit(search.state, [search.from_original(migrant) for migrant in migrants])
    solution = search.run(
        Budget(share.seconds, share.iterations, budget.target, share.replay), began
    )
    elite = tuple(search.to_original(member) for member in heuristic.elite(search.state))
    return Round(solution, _save(search), elite)


def _trace_type(search: Search) -> np.dtype[np.void]:
    return np.dtype([("seconds", "f8"), ("iterations", "i8"), ("cost", search.instance.dtype)])


def _state_arrays(search: Search) -> Iterator[NDArray[Any]]:
    """Without the tally, which the state has even where its count is no longer known."""
    return search.state.arrays({id(vars(search.state).get("tally"))})


def _save(search: Search) -> bytes:
    """The counts of evaluations follow the compressed state. Store format 2 has none."""
    trace = np.array([(search.seconds, 0, 0), *search.trace], _trace_type(search))
    state = zlib.compress(b"".join(a.tobytes() for a in (*_state_arrays(search), trace)), 1)
    if search.tally is None:
        return state
    counts = [slot.item() for slot in search.tally.arrays()] + search.trace_evaluations
    return state + np.array(counts, "<i8").tobytes()


def _restore(search: Search, checkpoint: bytes) -> None:
    stream = zlib.decompressobj()
    data, kind = stream.decompress(checkpoint), _trace_type(search)
    # Deferred parts are built as they are read, which writes to what came before them. So twice.
    for _ in range(2):
        offset = 0
        for array in _state_arrays(search):
            if offset + array.nbytes <= len(data):
                array[...] = np.ndarray(array.shape, array.dtype, data, offset)
            offset += array.nbytes
    points, odd = divmod(len(data) - offset, kind.itemsize)
    if odd or points < 2 or not stream.eof:
        raise ValueError("the checkpoint is of another heuristic, instance or budget")
    (search.seconds, _, _), *trace = np.frombuffer(data, kind, offset=offset).tolist()
    search.trace = [TracePoint(*point) for point in trace]
    counts = np.frombuffer(stream.unused_data, "<i8").tolist()
    if search.tally is None or not counts:
        search.tally = None
        return
    for slot in search.tally.arrays():
        slot[0] = counts.pop(0)
    search.trace_evaluations = counts
