"""How a built-in search counts evaluations: solutions whose cost it looks at, whole or by a delta.

The count is `each * iterations + extra`, so a search whose iterations are all alike pays nothing.
"""

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import helper
from qap_heuristics.kernels.progress import NEVER


def new_tally(each: int, most: int | None = None, first: int = 1) -> Block:
    """Every iteration makes `each` evaluations and none more than `most`. `first` come before."""
    return Block(
        each=each,
        most=max(each if most is None else most, 1),
        extra=first,
        limit=NEVER,
        counted_at=0,
        extra_at_best=0,
    )


def scan_size(swaps: Block) -> int:
    """How many swaps a scan looks at. Those of identical facilities may be left out.

    Where there is no swap, a scan still counts as one, so that a limit is reached.
    """
    return max(int(swaps.group_start[: swaps.n].sum()), 1)


@helper
def count(tally: Block, progress: Block, evaluations: int) -> None:
    """Add evaluations that this iteration makes beyond `each`."""
    if tally.counted_at <= progress.best_iteration:
        tally.extra_at_best = tally.extra
    tally.extra += evaluations
    tally.counted_at = progress.iterations


def evaluations(tally: Block, progress: Block) -> int:
    return int(tally.each * progress.iterations + tally.extra)


def evaluations_at_best(tally: Block, progress: Block) -> int:
    """The count at the end of the iteration that found the best solution."""
    iteration = progress.best_iteration
    extra = tally.extra if tally.counted_at <= iteration else tally.extra_at_best
    return int(tally.each * iteration + extra)


def last_affordable(tally: Block, progress: Block) -> int:
    """The last iteration that cannot pass the limit. It may rise as cheaper ones are made."""
    return int(progress.iterations + (tally.limit - evaluations(tally, progress)) // tally.most)
