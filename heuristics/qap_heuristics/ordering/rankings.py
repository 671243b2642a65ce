"""A ranking or a line, set up for the memetic search by insertions."""

from functools import lru_cache
from typing import Any

import numpy as np

from qap_heuristics.instance import Instance, Matrix, Permutation
from qap_heuristics.kernels.block import Block, aligned, constant, round_up
from qap_heuristics.kernels.epochs import new_epochs, population_size
from qap_heuristics.kernels.progress import offer
from qap_heuristics.ordering.recognition import Kind, Sequence

_LANES = 32
_ROUNDING = 1e-13
_BREADTH = 0.3
_SWEEPS_OF_A_CHILD = 3  # in full sweeps: most of its ten or so touch few items


def sweep_work(n: int) -> int:
    return n * n


@lru_cache(maxsize=1)
def _constants(instance: Instance, sequence: Sequence) -> dict[str, Any]:
    n, weights, fixed = instance.n, sequence.weights(instance), sequence.fixed_costs(instance)
    is_line, gaps = sequence.kind is Kind.LINE, sequence.links.astype(instance.dtype)
    if is_line:
        table = weights + weights.T
        np.fill_diagonal(table, 0)
    else:
        table = (sequence.backward - sequence.forward) * (weights - weights.T)
        if fixed is not None and not np.diff(fixed, 2).any():
            # A cost for each rank that an item loses is a cost for each item that passes it.
            slope = fixed[:, 1] - fixed[:, 0]
            table, fixed = table + slope[:, None] - slope, None
    reach = float(np.abs(table).sum(axis=1).max())
    size = reach * np.abs(gaps).sum() + (0 if fixed is None else np.abs(fixed).max())
    is_pure = not is_line and fixed is None
    table = constant(table)
    return {
        "n": n,
        "table": table,
        "is_line": is_line,
        "gaps": constant(gaps),
        "has_linear": fixed is not None,
        "linear": table if fixed is None else constant(fixed),
        "stride": round_up(n, _LANES),
        "narrow": constant(
            _narrowed(table.reshape(n, n), reach) if is_pure else gaps[:0], np.int32
        ),
        "least_gain": 0 if instance.is_integer else _ROUNDING * float(size),
    }


def _narrowed(table: Matrix, reach: float) -> Matrix:
    """Scaled so that any sum within a row fits 32 bits, and padded to whole vectors."""
    if table.dtype.kind == "f" or reach > 2**30:
        table = np.rint(table / (reach or 1) * 2**30)
    return np.pad(table.astype(np.int32), ((0, 0), (0, -len(table) % _LANES)))


def new_search(
    instance: Instance, sequence: Sequence, progress: Block, first: Permutation, work: float
) -> Block:
    """For `breeding.advance`, planned for this much work."""
    n, constants, cost = instance.n, _constants(instance, sequence), instance.cost(first)
    offer(progress, first, cost)
    progress.work += 8 * n * n
    walk = Block(
        progress=progress,
        items=sequence.items(first).astype(np.int32),
        place=np.zeros(n, np.int32),
        balance=np.zeros(n, instance.dtype),
        cost=cost,
        constant=0 * cost,
        turns=np.arange(n + 1, dtype=np.int32),
        running=aligned(constants["stride"], np.int32),
        lowest=aligned(constants["stride"], np.int32),
        own=np.zeros(n, np.int32),
        **constants,
    )
    slowness = 1 + 3 * (walk.is_line or walk.has_linear)
    epochs = new_epochs(work, slowness * _SWEEPS_OF_A_CHILD * sweep_work(n), None, _BREADTH)
    room, gaps = 2 * epochs.largest, sequence.links[:-1]
    return Block(
        walk=walk,
        epochs=epochs,
        size=population_size(epochs),
        count=0,
        members=np.zeros((room, n), np.int16),
        costs=np.zeros(room, instance.dtype),
        ranked=np.arange(room),
        nearest=np.zeros(room, np.int64),
        radius=0.0,
        donor=np.zeros(n, np.int32),
        is_drawn=np.zeros(n, np.int8),
        is_new=True,
        is_calibrated=False,
        is_mirrored=walk.is_line and not walk.has_linear and np.array_equal(gaps, gaps[::-1]),
        places=constant(sequence.places),
        exchanged=sequence.exchanged,
        permutation=first.copy(),
    )
