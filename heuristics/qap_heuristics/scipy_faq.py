"""A peer: restarts of SciPy's fast approximate QAP algorithm."""

import math
import time
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
from threadpoolctl import ThreadpoolController

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import require_countable
from qap_heuristics.instance import Instance
from qap_heuristics.searching.parameters import require_positive, require_whole
from qap_heuristics.solution import MAX_TRACE_POINTS, Solution, TracePoint


@dataclass(frozen=True)
class ScipyFaq:
    """Restarts of SciPy's `quadratic_assignment(method="faq")` from random points.

    An iteration is one restart. A restart cannot be cut short, so a timed start ends with the one
    that comes closest to its budget.

    maxiter: Frank-Wolfe steps in a restart, at most.
    tol: a restart ends when a step is smaller than this.
    """

    maxiter: int = 30
    tol: float = 0.03

    version: ClassVar[int] = 1
    search_space: ClassVar[dict[str, dict[str, Any]]] = {
        "maxiter": {"low": 5, "high": 300, "log": True},
        "tol": {"low": 0.001, "high": 0.3, "log": True},
    }
    replayable: ClassVar[bool] = False
    resumable: ClassVar[bool] = False
    has_population: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_whole("maxiter", self.maxiter, 1)
        require_positive("tol", self.tol)

    def prepare(self, instance: Instance) -> None:
        _scipy()

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Solution:
        require_countable(self, budget)
        if instance.linear is not None:
            raise ValueError(
                "scipy_faq sees only flow and distance, so it cannot honour pins or a linear term"
            )
        faq, threads = _scipy()
        began = time.thread_time()
        flow, distance = instance.flow.astype(float), instance.distance.astype(float)
        options = {"P0": "randomized", "rng": rng, "maxiter": self.maxiter, "tol": self.tol}
        trace: list[TracePoint] = []
        restarts = 0
        with threads.limit(limits=1):
            while True:
                permutation = instance.permutation(faq(flow, distance, "faq", options).col_ind)
                cost = instance.cost(permutation)
                restarts, spent = restarts + 1, time.thread_time() - began
                if not trace or cost < trace[-1].cost:
                    best = permutation
                    trace.append(TracePoint(spent, restarts, cost))
                if (
                    restarts == budget.iterations
                    or spent + spent / restarts / 2 >= (budget.seconds or math.inf)
                    or (budget.target is not None and cost <= budget.target)
                ):
                    kept = tuple(trace[-MAX_TRACE_POINTS:])
                    return Solution(best, trace[-1].cost, restarts, spent, kept)


@cache
def _scipy() -> tuple[Any, ThreadpoolController]:
    from scipy.optimize import quadratic_assignment

    return quadratic_assignment, ThreadpoolController()
