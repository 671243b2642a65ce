"""Trying for a proof, at little cost where there is none to be had."""

import math
import time

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.proving.enumeration import best_of_all, is_tiny
from qap_heuristics.proving.tree_size import MOST_LOCATIONS, may_be_provable
from qap_heuristics.solution import Solution, TracePoint, with_bound

_WORK_PER_SECOND = 8e8
_TRIAL_SHARE, _LONGEST_TRIAL = 1 / 16, 3e8
_UNTIMED_SECONDS = 1.0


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


def _enumerated(instance: Instance, start: Permutation | None) -> Solution:
    began = time.thread_time()
    best, count = best_of_all(instance)
    best = best if start is None else min(start, best, key=instance.cost)
    cost, seconds = instance.cost(best), time.thread_time() - began
    found = Solution(best, cost, count, seconds, (TracePoint(seconds, count, cost),))
    return with_bound(found, cost)


def _searched(instance: Instance, seconds: float | None, start: Permutation | None) -> Solution:
    from qap_heuristics.kernels.progress import NEVER, new_progress
    from qap_heuristics.proving.tree import ABANDONED, advance, new_tree, restart, tree_bound
    from qap_heuristics.searching.search import Search

    work = (seconds or _UNTIMED_SECONDS) * _WORK_PER_SECOND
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
