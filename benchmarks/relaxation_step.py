"""Microseconds for a step of perturbed softassign, on uniform random instances."""

import time

import numpy as np

from qap_heuristics import Budget, Instance
from qap_heuristics.kernels.progress import new_progress
from qap_heuristics.kernels.relaxed.drift import move_on
from qap_heuristics.relaxation.perturbed_softassign import PerturbedSoftassign
from qap_heuristics.searching.search import SearchContext

STEPS, TO_SETTLE, REPEATS = 20, 10, 60


def microseconds(n: int) -> float:
    rng = np.random.default_rng(0)
    flow, distance = np.triu(rng.integers(0, 100, (2, n, n)), 1)
    instance = Instance(flow + flow.T, distance + distance.T)
    context = SearchContext(instance, None, Budget(1), new_progress(instance, 0), rng)
    drift, times = PerturbedSoftassign(context)._drift, []
    for _ in range(TO_SETTLE + REPEATS):
        drift.motion.left, began = STEPS * drift.moves, time.thread_time()
        move_on(drift)
        times.append(time.thread_time() - began)
    return 1e6 * float(np.median(times[TO_SETTLE:])) / STEPS


if __name__ == "__main__":
    print(*(f"n = {n}: {microseconds(n):.1f}" for n in (60, 100, 300)), sep="; ")
