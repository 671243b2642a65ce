"""Lets a built-in search compile on several cores. See `kernels/side_by_side.py`."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of, chosen, prepare
from qap_heuristics.instance import Instance

_VARIABLE = "QAP_COMPILERS"
# One function takes a third of the time or more, so a fourth process would gain nothing.
_MOST_PROCESSES = 3


def shared_compiling(
    heuristic: object,
    instance: Instance,
    budget: Budget,
    cores: int = 1,
    progress: Callable[[int, int], object] | None = None,
) -> AbstractContextManager[None]:
    """Inside, this start's code compiles on up to `cores`, unless QAP_COMPILERS says otherwise."""
    given = os.environ.get(_VARIABLE, "")
    processes = int(given) if given.isdecimal() else min(cores, _MOST_PROCESSES)
    is_built_in = type(heuristic).__module__.startswith("qap_heuristics.")
    if processes < 2 or not (is_built_in and abilities_of(heuristic).replayable):
        return nullcontext()
    from qap_heuristics.kernels.side_by_side import side_by_side  # imports Numba

    return side_by_side(partial(_prepare, heuristic, instance, budget), processes - 1, progress)


@contextmanager
def compiling_on(cores: int) -> Iterator[None]:
    """Set the default of `shared_compiling` for this process and for those that it starts."""
    if _VARIABLE in os.environ:
        yield
        return
    os.environ[_VARIABLE] = str(min(cores, _MOST_PROCESSES))
    try:
        yield
    finally:
        os.environ.pop(_VARIABLE, None)


def _prepare(heuristic: object, instance: Instance, budget: Budget) -> None:
    prepare(chosen(heuristic, instance, budget), instance)
