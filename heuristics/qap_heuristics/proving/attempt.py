"""Trying for a proof: at little cost before a search, or for a given time after it."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.proving.bounds import cheap_bound
from qap_heuristics.proving.enumeration import best_of_all, is_tiny
from qap_heuristics.proving.tree_size import MOST_LOCATIONS, has_tree, may_be_provable
from qap_heuristics.searching.stopping import Interrupted
from qap_heuristics.solution import Solution, TracePoint, with_bound

_TRIAL_SHARE, _LONGEST_TRIAL = 1 / 16, 3e8
_UNTIMED_SECONDS = 1.0
_REPORT_SECONDS = 0.25
_OUT_OF_REACH = (
    "The problem is too large for a proof, or for a strong bound in the time given, so that time "
    "was not used."
)


def try_proof(
    instance: Instance, seconds: float | None, start: Permutation | None = None
) -> Solution | None:
    """The best solution found, with a lower bound; None at once if no proof is in reach.

    It gives up early if a sample of the tree shows that `seconds` will not do. Without `seconds`
    it reads no clock, and allows itself the work of about one. `start` is kept unless it is beaten.
    """
    if instance.n > MOST_LOCATIONS:
        return None
    start = None if start is None else instance.permutation(start)
    if is_tiny(instance):
        return _enumerated(instance, start)
    return _searched(instance, seconds, start) if may_be_provable(instance) else None


def prove(
    instance: Instance,
    seconds: float,
    incumbent: Permutation,
    workers: int = 1,
    progress: Callable[[float, Cost, Cost], object] | None = None,
) -> Solution:
    """`incumbent` or a better solution, with the best lower bound that `seconds` allow.

    The seconds are by the wall clock, on `workers` threads, and leave out compiling.
    `progress(seconds spent, bound, cost)` is called a few times a second. Ctrl-C raises
    `Interrupted`, whose solution has the bound so far. An iteration is one subproblem.
    """
    incumbent = instance.permutation(incumbent)
    if instance.n > MOST_LOCATIONS or not has_tree(instance):
        found = Solution(incumbent, instance.cost(incumbent), notes=(_OUT_OF_REACH,))
        return with_bound(found, cheap_bound(instance))
    if is_tiny(instance):
        return _enumerated(instance, incumbent)
    return _best_first(instance, seconds, incumbent, workers, progress)


def _best_first(
    instance: Instance,
    seconds: float,
    incumbent: Permutation,
    workers: int,
    progress: Callable[[float, Cost, Cost], object] | None,
) -> Solution:
    from threadpoolctl import threadpool_limits

    from qap_heuristics.proving.best_first import Proof

    proof = Proof(instance, incumbent, seconds)
    began, cpu_began = time.monotonic(), time.process_time()

    def result() -> Solution:
        spent = time.process_time() - cpu_began
        found = with_bound(Solution(proof.best, proof.cost, proof.subproblems, spent), proof.bound)
        return replace(found, notes=(_OUT_OF_REACH,)) if proof.is_hopeless else found

    with threadpool_limits(1), ThreadPoolExecutor(workers, "qap-proof") as pool:
        try:
            threads = [pool.submit(proof.work) for _ in range(workers)]
            while wait(threads, _REPORT_SECONDS).not_done:
                if progress is not None:
                    progress(time.monotonic() - began, proof.bound, proof.cost)
        except KeyboardInterrupt:
            raise Interrupted(result()) from None
        finally:
            proof.stop()
    for thread in threads:
        thread.result()
    return result()


def _enumerated(instance: Instance, start: Permutation | None) -> Solution:
    began = time.thread_time()
    best, count = best_of_all(instance)
    best = best if start is None else min(start, best, key=instance.cost)
    cost, seconds = instance.cost(best), time.thread_time() - began
    found = Solution(best, cost, count, seconds, (TracePoint(seconds, count, cost),))
    return with_bound(found, cost)


def _searched(instance: Instance, seconds: float | None, start: Permutation | None) -> Solution:
    from qap_heuristics.kernels.progress import NEVER, new_progress
    from qap_heuristics.proving.tree import (
        ABANDONED,
        WORK_PER_SECOND,
        advance,
        new_tree,
        restart,
        tree_bound,
    )
    from qap_heuristics.searching.search import Search

    work = (seconds or _UNTIMED_SECONDS) * WORK_PER_SECOND
    first = np.random.default_rng(0).permutation(instance.n) if start is None else start
    # A sample overrates a tree until the best solution is good, so a short search comes first.
    trial = min(_TRIAL_SHARE * work, _LONGEST_TRIAL)
    tree = new_tree(instance, new_progress(instance, seed=0), first, limit=trial)
    tree.progress.pause_at = 0
    advance(tree)  # Compiles or loads, before the clock starts.
    search, budget = Search(instance, None, tree, advance, tree_bound), Budget(seconds, NEVER)
    began = time.thread_time()
    found = search.run(budget, began)
    if tree.status != ABANDONED:
        return found
    # The estimate is rough, so without a clock the tree may take a while longer than foreseen.
    restart(tree, allowance=work, limit=2 * work if seconds is None else math.inf)
    search.seconds = 0.0
    return search.run(budget, began)
