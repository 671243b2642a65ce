"""The starts of `solve`, which run in threads of the caller's process."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of, chosen
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.registry import heuristic_class
from qap_heuristics.searching.compiling import shared_compiling
from qap_heuristics.searching.multistart import best_of_starts
from qap_heuristics.searching.parameters import require_whole

MAX_WORKERS = 1024


def core_count(workers: int) -> int:
    """`workers`, or the cores that this process may use if that is -1."""
    if workers == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    require_whole("workers", workers, 1, MAX_WORKERS)
    return workers


class Threads:
    """A `Searcher` with one start for each worker, or for each core if `workers` is -1."""

    def __init__(self, heuristic: Any, seed: Any, workers: int) -> None:
        self._named, self.rng, self.count = (
            heuristic,
            np.random.default_rng(seed),
            core_count(workers),
        )
        if isinstance(heuristic, str) and heuristic != "auto":
            heuristic_class(heuristic)  # A wrong name is refused even if no search is needed.

    @cached_property
    def heuristic(self) -> Any:
        """Made late, since its imports take longer than a small proof."""
        return heuristic_class(self._named)() if isinstance(self._named, str) else self._named

    def keeps_pins(self, whole: Instance, budget: Budget) -> bool:
        search = chosen(self.heuristic, whole, budget)
        is_built_in = type(search).__module__.startswith("qap_heuristics.")
        return is_built_in and not abilities_of(search).needs_tables

    def search(self, incumbent: Incumbent, budget: Budget, initial: Permutation | None) -> None:
        instance = incumbent.instance
        with shared_compiling(self.heuristic, instance, budget, core_count(-1)):
            found = best_of_starts(self.heuristic, instance, budget, self.rng, initial, self.count)
        incumbent.offer(found)
