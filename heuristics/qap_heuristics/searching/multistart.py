"""Several starts at once, in threads of this process. Compiled searches release the GIL."""

import copy
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import chosen, prepare
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.searching.starts import solve_from
from qap_heuristics.searching.stopping import Interrupted, halt
from qap_heuristics.solution import Solution

# Windows does not deliver Ctrl-C to a wait without an end.
_TURN_SECONDS = 0.1


def best_of_starts(
    heuristic: Any,
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    start: Permutation | None,
    count: int,
) -> Solution:
    """The first start is the one that would run alone, and ties go to the earliest."""
    if count == 1:
        alone: Solution = solve_from(heuristic, instance, budget, rng, start)
        return alone
    heuristic = chosen(heuristic, instance, budget)
    prepare(heuristic, instance)
    entropy = copy.deepcopy(rng).integers(2**63, size=2).tolist()
    streams = [rng, *(np.random.default_rng([*entropy, k]) for k in range(1, count))]
    halted = Event()

    def run(stream: np.random.Generator) -> Solution:
        halt.set(halted)
        try:
            found: Solution = solve_from(copy.copy(heuristic), instance, budget, stream, start)
        except BaseException:
            halted.set()
            raise
        # Under an iteration budget, the result must not depend on which thread is faster.
        if found.proven_optimal and budget.iterations is None:
            halted.set()
        return found

    interrupted = False
    futures: list[Future[Solution]] = []
    with ThreadPoolExecutor(count, "qap-start") as pool:
        try:
            futures.extend(pool.submit(run, stream) for stream in streams)
            while wait(futures, _TURN_SECONDS).not_done:
                pass
        except KeyboardInterrupt:
            interrupted = True
            halted.set()
            if not futures:
                raise
    results = (future.result() for future in futures)
    best = min(results, key=lambda found: (found.cost, not found.proven_optimal))
    if interrupted:
        raise Interrupted(best)
    return best
